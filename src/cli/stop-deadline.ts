import { SegmailError } from '../errors.js';
import { reportFailure } from './failure.js';

// For a transport that has no timeout of its own.
const DEFAULT_MS = 120_000;
// A mail on which the relay fell silent just at the signal uses up the whole timeout, and has then to be recorded.
const RECORDING_MS = 2_000;

async function relayTimeoutMs(smtpUrl: string | undefined): Promise<number> {
  const { parseSmtpUrl } = await import('../mail/transport/smtp-url.js');
  return parseSmtpUrl(smtpUrl ?? '').options.socketTimeout ?? DEFAULT_MS;
}

/** Ends a process that was told to stop and is stuck, as on a locked database. To the ledger, that is a crash. */
export async function exitAtDeadline(smtpUrl: string | undefined): Promise<void> {
  const waitMs = (await relayTimeoutMs(smtpUrl).catch(() => DEFAULT_MS)) + RECORDING_MS;
  setTimeout(() => {
    const message =
      `Could not stop in order within ${waitMs / 1000} seconds. The database may be locked or away, or the relay slow. ` +
      'Any mail whose result is not recorded will count as unknown, and is not sent again.';
    reportFailure(new SegmailError('conflict', message), process.argv.includes('--json'));
    process.exit();
  }, waitMs).unref();
}
