import type { Content, SendSettings } from '../../db/schema/values.js';
import { messageOf, SegmailError } from '../../errors.js';
import { parseMailbox, type Mailbox } from '../../mail/mailbox.js';
import { headersOf, returnPathOf } from '../../mail/transport/header-settings.js';
import { invalidSetting, type Settings } from '../../settings.js';
import { parseFrequencyCaps } from '../../targeting/limits.js';
import type { Problem } from '../checks/problem.js';
import { versionsOf } from '../content/variants.js';
import { parseQuietHours } from './quiet-hours.js';

const ONE_ADDRESS = 'must be one address, as in "Shop <hello@example.com>".';

export function requireSender(from: string, source = 'The sender'): Mailbox {
  const mailbox = parseMailbox(from);
  if (mailbox) return mailbox;
  throw new SegmailError('invalid_setting', `${source} ${ONE_ADDRESS}`);
}

export function usesDefaultSender(content: Content): boolean {
  return versionsOf(content).some(({ from }) => from === undefined);
}

/** What must still be set before this content can be sent. */
export function missingSettings(content: Content, settings: Settings): Problem[] {
  const { from, publicUrl, smtpUrl, redisUrl } = settings;
  const problems: Problem[] = [];
  const add = (code: Problem['code'], message: string): number => problems.push({ code, message });
  if (!smtpUrl && !redisUrl)
    add('setting', 'SEGMAIL_SMTP_URL is not set: name your relay, or file:outbox to write .eml files.');
  if (usesDefaultSender(content) && !parseMailbox(from ?? ''))
    add(
      'sender',
      from ? `SEGMAIL_FROM ${ONE_ADDRESS}` : 'There is no sender: set SEGMAIL_FROM, or give the campaign a from.',
    );
  if (!content.unsubscribe_url && !publicUrl)
    add(
      'setting',
      'SEGMAIL_PUBLIC_URL is not set: unsubscribe links need the address at which "segmail serve" is reached.',
    );
  for (const read of [headersOf, returnPathOf]) {
    try {
      read(settings);
    } catch (error) {
      add('setting', messageOf(error));
    }
  }
  return problems;
}

function parseRate(variable: string, setting: string): number {
  const percent = /^[\d.]+ ?%$/.test(setting) ? Number(setting.slice(0, -1)) : NaN;
  if (percent > 0 && percent <= 100) return percent;
  throw invalidSetting(variable, 'must be a share such as 5%. With 100%, no send is ever paused for it.');
}

export function sendSettings(content: Content, settings: Settings, segments: SendSettings['segments']): SendSettings {
  return {
    from: (usesDefaultSender(content) ? settings.from : versionsOf(content)[0]?.from) ?? '',
    publicUrl: settings.publicUrl,
    timezone: settings.timezone,
    frequencyCaps: parseFrequencyCaps(settings.frequencyCap),
    postalAddress: (content.postal_address ?? settings.postalAddress)?.replace(/,?\s*\n\s*/g, ', '),
    quietHours: parseQuietHours(settings.quietHours),
    maxRates: {
      hard: parseRate('SEGMAIL_MAX_BOUNCE_RATE', settings.maxBounceRate ?? '10%'),
      complaint: parseRate('SEGMAIL_MAX_COMPLAINT_RATE', settings.maxComplaintRate ?? '0.5%'),
    },
    segments,
  };
}
