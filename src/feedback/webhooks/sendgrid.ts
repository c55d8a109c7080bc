// https://www.twilio.com/docs/sendgrid/for-developers/tracking-events/event
// https://www.twilio.com/docs/sendgrid/for-developers/tracking-events/getting-started-event-webhook-security-features
import { createPublicKey, verify } from 'node:crypto';
import { z } from 'zod';
import type { Notice } from '../notice.js';
import { causeOf } from '../replies/cause.js';
import {
  causeOfPermanent,
  causeOfTemporary,
  ON_PROVIDERS_LIST,
  parsePayload,
  DROPPED_FOR_COMPLAINT,
  DROPPED_FOR_UNSUBSCRIBE,
  eventNotice,
  type EventOutcome,
  UNSUBSCRIBED,
} from './payload.js';

// One odd field must not lose the rest of its batch.
const text = z.string().optional().catch(undefined);
const Event = z.object({
  event: z.string(),
  email: text,
  sg_event_id: text,
  sg_message_id: text,
  'smtp-id': text,
  timestamp: z.number().optional().catch(undefined),
  type: text,
  status: text,
  reason: text,
  bounce_classification: text,
});

export function readSendGrid(body: unknown): Notice[] {
  return parsePayload('SendGrid', z.array(Event), body).flatMap((event) => {
    const outcome = outcomeOf(event);
    if (!outcome) return [];
    const id = event.sg_event_id || [event.event, event.sg_message_id, event.timestamp, event.email].join(':');
    return eventNotice(
      { outcome, recipient: event.email, detail: `${event.type ?? event.event} ${event.reason ?? event.status ?? ''}` },
      { key: `sendgrid:${id}`, messageId: event['smtp-id'], time: event.timestamp },
    );
  });
}

/** Takes the values of the headers X-Twilio-Email-Event-Webhook-Signature and -Timestamp, and the body as it came. */
export function verifySendGrid(publicKey: string, signature: string, timestamp: string, rawBody: Buffer): boolean {
  try {
    const der = Buffer.from(publicKey.replace(/-----[A-Z ]+-----/g, ''), 'base64');
    const key = createPublicKey({ key: der, format: 'der', type: 'spki' });
    return verify('sha256', Buffer.concat([Buffer.from(timestamp), rawBody]), key, Buffer.from(signature, 'base64'));
  } catch {
    return false;
  }
}

/** The reason is one of SendGrid's own names, since no server was asked. */
function outcomeOfDrop(reason: string): EventOutcome {
  if (/^spam reporting address$/i.test(reason)) return DROPPED_FOR_COMPLAINT;
  if (/^unsubscribed address$/i.test(reason)) return DROPPED_FOR_UNSUBSCRIBE;
  return /^(?:bounced address|invalid(?: address)?)$/i.test(reason) ? ON_PROVIDERS_LIST : 'elsewhere';
}

function outcomeOf(fields: z.infer<typeof Event>): EventOutcome | undefined {
  const { event, type, status, reason = '', bounce_classification: classification } = fields;
  if (event === 'spamreport') return 'complaint';
  if (event === 'unsubscribe' || event === 'group_unsubscribe') return UNSUBSCRIBED;
  if (event === 'dropped') return outcomeOfDrop(reason);
  if (event !== 'bounce') return undefined;
  if (type === 'blocked' || type === 'expired') return causeOfTemporary(reason, status);
  const blamesAddress = classification === undefined || /^invalid address$/i.test(classification);
  return blamesAddress ? causeOfPermanent(reason, status) : causeOf(reason, status);
}
