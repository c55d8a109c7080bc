// https://documentation.mailgun.com/docs/mailgun/user-manual/webhooks/webhooks
// https://help.mailgun.com/hc/en-us/articles/202236504-Webhooks
import { createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import type { Notice } from '../notice.js';
import { causeOf } from '../replies/cause.js';
import {
  causeOfPermanent,
  causeOfTemporary,
  keyFromContent,
  ON_PROVIDERS_LIST,
  parsePayload,
  DROPPED_FOR_COMPLAINT,
  DROPPED_FOR_UNSUBSCRIBE,
  eventNotice,
  type EventOutcome,
  UNSUBSCRIBED,
} from './payload.js';

const text = z.string().nullish();
const Typed = z.object({ 'event-data': z.object({ event: z.string() }) });
const Event = z.object({
  event: z.string(),
  id: text,
  timestamp: z.number().nullish(),
  recipient: text,
  severity: text,
  reason: text,
  message: z.object({ headers: z.object({ 'message-id': text }).nullish() }).nullish(),
  'delivery-status': z
    .object({
      code: z.union([z.number(), z.string()]).nullish(),
      'enhanced-code': text,
      message: text,
      description: text,
    })
    .nullish(),
});
const Signed = z.object({
  signature: z.object({
    timestamp: z.union([z.string(), z.number()]),
    token: z.string(),
    signature: z.string(),
    'parent-signature': text,
  }),
});

export function readMailgun(body: unknown): Notice[] {
  const type = parsePayload('Mailgun', Typed, body)['event-data'].event;
  if (!['failed', 'complained', 'unsubscribed'].includes(type)) return [];
  const event = parsePayload('Mailgun', z.object({ 'event-data': Event }), body)['event-data'];
  // Mailgun is still trying, and reports a permanent failure if it gives up.
  if (event.severity === 'temporary') return [];
  const status = event['delivery-status'];
  const words = status?.message || status?.description || '';
  const code = String(status?.code ?? '');
  const reply = words.startsWith(code) ? words : `${code} ${words}`;
  return [
    eventNotice(
      { outcome: outcomeOf(event, reply), recipient: event.recipient, detail: `${event.reason ?? type} ${reply}` },
      {
        // An id is unique only within its day.
        key: `mailgun:${Math.floor((event.timestamp ?? 0) / 86_400)}:${event.id || keyFromContent(event)}`,
        messageId: event.message?.headers?.['message-id'],
        time: event.timestamp,
      },
    ),
  ];
}

/** The signature covers only its timestamp and token, not the event beside them. */
export function verifyMailgun(signingKey: string, body: unknown): boolean {
  const signed = Signed.safeParse(body).data?.signature;
  if (!signed || !signingKey) return false;
  const expected = createHmac('sha256', signingKey).update(`${signed.timestamp}${signed.token}`).digest();
  // The events of a subaccount are signed with the parent account's key as well.
  return [signed.signature, signed['parent-signature'] ?? ''].some(
    (offered) => /^[\da-f]{64}$/i.test(offered) && timingSafeEqual(Buffer.from(offered, 'hex'), expected),
  );
}

function outcomeOf(event: z.infer<typeof Event>, reply: string): EventOutcome {
  if (event.event === 'complained') return 'complaint';
  if (event.event === 'unsubscribed') return UNSUBSCRIBED;
  if (event.reason === 'suppress-complaint') return DROPPED_FOR_COMPLAINT;
  if (event.reason === 'suppress-unsubscribe') return DROPPED_FOR_UNSUBSCRIBE;
  if (event.reason?.startsWith('suppress-')) return ON_PROVIDERS_LIST;
  const status = event['delivery-status']?.['enhanced-code'] ?? '';
  if (event.reason === 'bounce') return causeOfPermanent(reply, status);
  return ['old', 'espblock', 'greylisted', 'blacklisted'].includes(event.reason ?? '')
    ? causeOfTemporary(reply, status)
    : causeOf(reply, status);
}
