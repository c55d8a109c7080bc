// https://docs.aws.amazon.com/ses/latest/DeveloperGuide/notification-contents.html
// https://docs.aws.amazon.com/ses/latest/dg/notification-examples.html
import { z } from 'zod';
import type { Cause } from '../replies/cause.js';
import { isComplaint } from '../bounces/complaint.js';
import { type Finding, toNotice } from '../bounces/finding.js';
import type { Notice } from '../notice.js';
import { causeOfPermanent, causeOfTemporary, ON_PROVIDERS_LIST, parseJson, parsePayload } from './payload.js';

const PROVIDER = 'Amazon SES';
const text = z.string().nullish();
const recipients = z.array(z.object({ emailAddress: z.string(), status: text, diagnosticCode: text }));

const Envelope = z.object({ Type: z.string(), TopicArn: text, Message: text, SubscribeURL: text });
const Typed = z.union([z.object({ notificationType: z.string() }), z.object({ eventType: z.string() })]);
const Mail = z.object({
  messageId: text,
  headers: z.array(z.object({ name: z.string(), value: text })).nullish(),
  commonHeaders: z.object({ messageId: text }).nullish(),
});
const Bounce = z.object({
  mail: Mail,
  bounce: z.object({
    feedbackId: z.string().min(1),
    timestamp: text,
    bounceType: z.string(),
    bounceSubType: text,
    bouncedRecipients: recipients,
  }),
});
const Complaint = z.object({
  mail: Mail,
  complaint: z.object({
    feedbackId: z.string().min(1),
    timestamp: text,
    complaintFeedbackType: text,
    complaintSubType: text,
    complainedRecipients: recipients,
  }),
});

/** Takes an SNS envelope or a raw message, from identity notifications or from event publishing. */
export function readSes(body: unknown): Notice[] {
  const envelope = Envelope.safeParse(body).data;
  if (envelope && /^(?:Subscription|Unsubscribe)Confirmation$/.test(envelope.Type)) return [];
  if (envelope?.Type !== 'Notification') return readEvent(body);
  // SES tests a new topic with a sentence in place of JSON.
  const message = parseJson(envelope.Message ?? '');
  return message === undefined ? [] : readEvent(message);
}

/** The URL that confirms a subscription, if it is one of Amazon's own and so is safe to open. */
export function subscribeUrlOf(body: unknown): string | undefined {
  const envelope = Envelope.safeParse(body).data;
  if (envelope?.Type !== 'SubscriptionConfirmation' || !URL.canParse(envelope.SubscribeURL ?? '')) return undefined;
  const url = new URL(envelope.SubscribeURL ?? '');
  // The region is spelled out because sns.s3.amazonaws.com and sns.s3-us-west-2.amazonaws.com would be buckets.
  const amazon = /^https:\/\/sns\.[a-z]{2,4}(?:-[a-z]+){1,2}-\d{1,2}\.amazonaws\.com(?:\.cn)?\//;
  return amazon.test(url.href) ? url.href : undefined;
}

function readEvent(event: unknown): Notice[] {
  const typed = parsePayload(PROVIDER, Typed, event);
  const type = 'eventType' in typed ? typed.eventType : typed.notificationType;
  if (type === 'Bounce') return readSesBounce(parsePayload(PROVIDER, Bounce, event));
  return type === 'Complaint' ? readSesComplaint(parsePayload(PROVIDER, Complaint, event)) : [];
}

function readSesBounce({ mail, bounce }: z.infer<typeof Bounce>): Notice[] {
  return bounce.bouncedRecipients.map(({ emailAddress, status, diagnosticCode }) => {
    const outcome = causeOfBounce(bounce.bounceType, bounce.bounceSubType ?? '', diagnosticCode ?? '', status ?? '');
    const detail = `${bounce.bounceType} ${bounce.bounceSubType ?? ''} ${diagnosticCode ?? status ?? ''}`;
    return noticeOf({ outcome, recipient: emailAddress, detail }, bounce, mail);
  });
}

function causeOfBounce(type: string, subType: string, reply: string, status: string): Cause {
  if (/suppress/i.test(subType)) return ON_PROVIDERS_LIST;
  if (subType === 'MailboxFull') return 'mailbox';
  if (subType === 'UnsubscribedRecipient') return 'elsewhere';
  return type === 'Permanent' ? causeOfPermanent(reply, status) : causeOfTemporary(reply, status);
}

function readSesComplaint({ mail, complaint }: z.infer<typeof Complaint>): Notice[] {
  const { complaintFeedbackType: type, complaintSubType: subType } = complaint;
  if (!isComplaint(type ?? '')) return [];
  const outcome = /suppress/i.test(subType ?? '') ? ON_PROVIDERS_LIST : 'complaint';
  return complaint.complainedRecipients.map(({ emailAddress }) =>
    noticeOf({ outcome, recipient: emailAddress, detail: subType ?? type ?? 'complaint' }, complaint, mail),
  );
}

function noticeOf(
  finding: Finding,
  event: { feedbackId: string; timestamp?: string | null },
  mail: z.infer<typeof Mail>,
): Notice {
  // mail.messageId is the id that SES gave the mail, and commonHeaders may only repeat it.
  const common = mail.commonHeaders?.messageId;
  const header = mail.headers?.find(({ name }) => name.toLowerCase() === 'message-id')?.value;
  return toNotice(finding, {
    key: `ses:${event.feedbackId}:${finding.recipient?.toLowerCase()}`,
    messageId: header ?? (common === mail.messageId ? undefined : common),
    time: event.timestamp,
  });
}
