// https://postmarkapp.com/developer/webhooks/webhooks-overview
// https://postmarkapp.com/developer/webhooks/subscription-change-webhook
import { z } from 'zod';
import type { Notice } from '../notice.js';
import {
  causeOfPermanent,
  causeOfTemporary,
  keyFromContent,
  ON_PROVIDERS_LIST,
  parsePayload,
  eventNotice,
  type EventOutcome,
  UNSUBSCRIBED,
} from './payload.js';

const text = z.string().nullish();
const Typed = z.object({ RecordType: z.string() });
const Metadata = z.record(z.string(), z.unknown()).nullish();
const Bounce = z.object({
  // Not z.int(): the ids are 64 bits wide.
  ID: z.union([z.number(), z.string()]).nullish(),
  Type: z.string(),
  Email: z.string(),
  MessageID: text,
  Details: text,
  Description: text,
  BouncedAt: text,
  Metadata,
});
const SubscriptionChange = z.object({
  Recipient: z.string(),
  SuppressSending: z.boolean(),
  SuppressionReason: text,
  Origin: text,
  ChangedAt: text,
  MessageID: text,
  Metadata,
});

export function readPostmark(body: unknown): Notice[] {
  const { RecordType } = parsePayload('Postmark', Typed, body);
  if (RecordType === 'SubscriptionChange') return readChange(parsePayload('Postmark', SubscriptionChange, body));
  if (RecordType !== 'Bounce' && RecordType !== 'SpamComplaint') return [];
  const event = parsePayload('Postmark', Bounce, body);
  const outcome = RecordType === 'SpamComplaint' ? 'complaint' : outcomeOf(event.Type, event.Details ?? '');
  if (!outcome) return [];
  const id = (event.ID ?? '') === '' ? keyFromContent(event) : event.ID;
  return [
    eventNotice(
      { outcome, recipient: event.Email, detail: `${event.Type} ${event.Details || event.Description || ''}` },
      {
        // JSON.parse rounds a large ID, so that alone could be the same for two events.
        key: `postmark:${RecordType}:${id}:${event.MessageID ?? ''}:${event.Email.toLowerCase()}`,
        messageId: ownMessageId(event.Metadata),
        time: event.BouncedAt,
      },
    ),
  ];
}

/**
 * Postmark's `MessageID` is its own. Ours comes back only if the mail was sent with the header
 * `X-PM-Metadata-message-id`.
 */
function ownMessageId(metadata: z.infer<typeof Metadata>): string | undefined {
  const id = Object.entries(metadata ?? {}).find(([name]) => name.toLowerCase() === 'message-id')?.[1];
  return typeof id === 'string' ? id : undefined;
}

function readChange(change: z.infer<typeof SubscriptionChange>): Notice[] {
  const { Recipient: recipient, SuppressionReason: reason, Origin: origin, ChangedAt: time } = change;
  if (!change.SuppressSending) return [];
  // A hard bounce has an event of its own, with the reply that tells a missing address from a block.
  const outcome = reason === 'HardBounce' ? ON_PROVIDERS_LIST : reason === 'SpamComplaint' ? 'complaint' : UNSUBSCRIBED;
  const key = ['postmark:SubscriptionChange', reason, time, change.MessageID, recipient.toLowerCase()].join(':');
  return [
    eventNotice(
      { outcome, recipient, detail: `${reason ?? 'SubscriptionChange'}${origin ? ` by ${origin}` : ''}` },
      { key, messageId: ownMessageId(change.Metadata), time },
    ),
  ];
}

function outcomeOf(type: string, reply: string): EventOutcome | undefined {
  switch (type) {
    case 'SpamComplaint':
      return 'complaint';
    case 'Unsubscribe':
      return UNSUBSCRIBED;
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
