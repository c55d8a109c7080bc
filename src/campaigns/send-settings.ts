import type { Content, SendSettings } from '../db/schema/values.js';
import { SegmailError } from '../errors.js';
import { parseMailbox, type Mailbox } from '../mail/mailbox.js';
import type { Settings } from '../settings.js';
import { parseFrequencyCaps } from '../targeting/limits.js';

export function requireSender(from: string, source = 'The sender'): Mailbox {
  const mailbox = parseMailbox(from);
  if (mailbox) return mailbox;
  throw new SegmailError('invalid_setting', `${source} must be one address, as in "Shop <hello@example.com>".`);
}

/** What must still be set before this content can be sent. */
export function missingSettings(content: Content, { from, publicUrl, smtpUrl, redisUrl }: Settings): string[] {
  return [
    !smtpUrl && !redisUrl && 'SEGMAIL_SMTP_URL is not set: name your relay, or file:outbox to write .eml files.',
    !content.from && !from && 'There is no sender: set SEGMAIL_FROM, or give the campaign a from.',
    !content.from &&
      from &&
      !parseMailbox(from) &&
      'SEGMAIL_FROM must be one address, as in "Shop <hello@example.com>".',
    !content.unsubscribe_url &&
      !publicUrl &&
      'SEGMAIL_PUBLIC_URL is not set: unsubscribe links need the address at which "segmail serve" is reached.',
  ].filter((problem) => typeof problem === 'string' && problem !== '') as string[];
}

export function sendSettings(content: Content, settings: Settings): SendSettings {
  const missing = missingSettings(content, settings);
  if (missing.length > 0) throw new SegmailError('invalid_setting', missing.join('\n'));
  return {
    from: content.from ?? settings.from ?? '',
    publicUrl: settings.publicUrl,
    timezone: settings.timezone,
    frequencyCaps: parseFrequencyCaps(settings.frequencyCap),
  };
}
