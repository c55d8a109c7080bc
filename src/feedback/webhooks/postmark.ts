// https://postmarkapp.com/developer/webhooks/webhooks-overview
// https://postmarkapp.com/email-webhooks
import { z } from 'zod';
import { type Outcome, toNotice } from '../bounces/finding.js';
import type { Notice } from '../notice.js';
import { causeOfPermanent, causeOfTemporary, ON_PROVIDERS_LIST, parsePayload } from './payload.js';

const text = z.string().nullish();
const Typed = z.object({ RecordType: z.string() });
const Bounce = z.object({
  // Not z.int(): the ids are 64 bits wide.
  ID: z.union([z.number(), z.string().min(1)]),
  Type: z.string(),
  Email: z.string(),
  MessageID: text,
  Details: text,
  Description: text,
  BouncedAt: text,
  Metadata: z.record(z.string(), z.unknown()).nullish(),
});

/**
 * Postmark's `MessageID` is its own. Ours comes back only if the mail was sent with the header
 * `X-PM-Metadata-message-id`.
 */
export function readPostmark(body: unknown): Notice[] {
  const { RecordType } = parsePayload('Postmark', Typed, body);
  if (RecordType !== 'Bounce' && RecordType !== 'SpamComplaint') return [];
  const event = parsePayload('Postmark', Bounce, body);
  const outcome = RecordType === 'SpamComplaint' ? 'complaint' : outcomeOf(event.Type, event.Details ?? '');
  if (!outcome) return [];
  const messageId = Object.entries(event.Metadata ?? {}).find(([name]) => name.toLowerCase() === 'message-id')?.[1];
  return [
    toNotice(
      { outcome, recipient: event.Email, detail: `${event.Type} ${event.Details || event.Description || ''}` },
      {
        // JSON.parse rounds a large ID, so that alone could be the same for two events.
        key: `postmark:${RecordType}:${event.ID}:${event.MessageID ?? ''}:${event.Email.toLowerCase()}`,
        messageId: typeof messageId === 'string' ? messageId : undefined,
        time: event.BouncedAt,
      },
    ),
  ];
}

function outcomeOf(type: string, reply: string): Outcome | undefined {
  switch (type) {
    case 'SpamComplaint':
      return 'complaint';
    case 'HardBounce':
    case 'BadEmailAddress':
      return causeOfPermanent(reply);
    case 'SoftBounce':
    case 'DnsError':
    case 'Unknown':
      return causeOfTemporary(reply);
    case 'ManuallyDeactivated':
      return ON_PROVIDERS_LIST;
    case 'SMTPApiError':
      return /inactive/i.test(reply) ? ON_PROVIDERS_LIST : 'elsewhere';
    // A SpamNotification comes from a filter, not from a person.
    case 'SpamNotification':
    case 'Transient':
    case 'VirusNotification':
    case 'Blocked':
    case 'DMARCPolicy':
      return 'elsewhere';
    default:
      return undefined;
  }
}
