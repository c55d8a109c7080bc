import { fileURLToPath } from 'node:url';
import { SegmailError } from '../../errors.js';
import { invalidSetting, type Settings } from '../../settings.js';
import { withDkim } from './dkim.js';
import { fileTransport } from './file-transport.js';
import { smtpTransport } from './smtp-transport.js';
import { isRefused, type Refused, type Transport } from './transport.js';

function transportAt(url: string | undefined): Transport {
  if (url === undefined || url === 'file:') {
    throw invalidSetting(
      'SEGMAIL_SMTP_URL',
      'is not set. Name your relay, as in smtp://USER:PASSWORD@HOST:587, or file:outbox.',
    );
  }
  if (url.startsWith('file:///')) return fileTransport(fileURLToPath(url));
  return url.startsWith('file:') ? fileTransport(url.replace(/^file:(?:\/\/)?/, '')) : smtpTransport(url);
}

export function openTransport(settings: Settings): Transport {
  return withDkim(transportAt(settings.smtpUrl), settings);
}

/** Connects and logs in, and says what went wrong if anything did. */
export async function probe(transport: Transport): Promise<Refused | undefined> {
  const connection = await transport.connect();
  if (isRefused(connection)) return connection;
  connection.close();
  return undefined;
}

export function unreachable(transport: Transport, { reply }: Refused, wayOut: string): SegmailError {
  return new SegmailError('smtp', `Cannot reach ${transport.name} (${reply}). ${wayOut}`);
}

export async function requireReachable(transport: Transport): Promise<void> {
  const refused = await probe(transport);
  if (refused?.kind === 'unreachable')
    throw unreachable(transport, refused, 'Nothing was sent. Check SEGMAIL_SMTP_URL.');
}
