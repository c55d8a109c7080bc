import { describe, expect, test } from 'vitest';
import { ALL, csvFile, people, readyAndServed } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';

const TO = 'u0@example.com';
const AT = '2027-01-04T12:00:00Z';
const timestamp = Date.parse(AT) / 1000;

type Event = (id: string) => [provider: string, body: unknown];
const sendgrid =
  (fields): Event =>
  (id) => ['sendgrid', [{ email: TO, sg_event_id: id, timestamp, ...fields }]];
const mailgun =
  (fields): Event =>
  (id) => [
    'mailgun',
    { 'event-data': { event: 'failed', severity: 'permanent', id, timestamp, recipient: TO, ...fields } },
  ];
const postmark =
  (Type, Details = ''): Event =>
  (ID) => ['postmark', { RecordType: 'Bounce', ID, Type, Details, Email: TO, BouncedAt: AT }];
const change =
  (SuppressionReason, Origin = 'Recipient'): Event =>
  (MessageID) => [
    'postmark',
    {
      RecordType: 'SubscriptionChange',
      Recipient: TO,
      ChangedAt: AT,
      SuppressSending: SuppressionReason !== null,
      SuppressionReason,
      Origin,
      MessageID,
    },
  ];
const ses =
  (eventType, fields): Event =>
  (id) => {
    const detail = { feedbackId: id, timestamp: AT, ...fields };
    const event = { eventType, mail: { messageId: id, destination: [TO] }, [eventType.toLowerCase()]: detail };
    return ['ses', { Type: 'Notification', Message: JSON.stringify(event) }];
  };
const sesBounce = (bounceType, bounceSubType, diagnosticCode?, status?) =>
  ses('Bounce', { bounceType, bounceSubType, bouncedRecipients: [{ emailAddress: TO, diagnosticCode, status }] });
const topics = (unsubscribeAll, ...statuses) => ({
  unsubscribeAll,
  topicSubscriptionStatus: statuses.map((subscriptionStatus, index) => ({
    topicName: `t${index}`,
    subscriptionStatus,
  })),
});
const sesChange = (oldTopicPreferences, newTopicPreferences) =>
  ses('Subscription', { oldTopicPreferences, newTopicPreferences });

const calledPermanent = (reply): [string, Event][] => [
  ['SES', sesBounce('Permanent', 'General', `smtp; ${reply}`)],
  ['Postmark', postmark('HardBounce', `smtp;${reply}`)],
  ['SendGrid', sendgrid({ event: 'bounce', type: 'bounce', reason: reply, bounce_classification: 'Invalid Address' })],
  ['Mailgun', mailgun({ reason: 'bounce', 'delivery-status': { code: parseInt(reply), message: reply } })],
];

async function listening(kind = 'sqlite') {
  const ready = await readyAndServed(
    kind,
    people(2, (index) => ({ external_id: `id${index}` })),
    { webhookKey: 'k' },
  );
  const post = async (event: Event, id = 'e1') => {
    const [provider, body] = event(id);
    const headers = { authorization: `Basic ${btoa('segmail:k')}` };
    const response = await fetch(`${ready.url}/webhooks/${provider}`, {
      method: 'POST',
      headers,
      body: JSON.stringify(body),
    });
    expect(response.status).toBe(200);
    return response.json();
  };
  const thrice = async (event: Event) => {
    for (const id of ['e1', 'e2', 'e3']) await post(event, id);
  };
  return { ...ready, post, thrice, show: (email = TO) => ready.segmail.users.show(email) };
}

describe('an unsubscribe at the provider', () => {
  test.each<[string, Event]>([
    ['Postmark, by the recipient', change('ManualSuppression')],
    ['Postmark, by the operator', change('ManualSuppression', 'Customer')],
    ['Postmark, as a bounce type', postmark('Unsubscribe')],
    ['SendGrid', sendgrid({ event: 'unsubscribe' })],
    ['SendGrid, from a group', sendgrid({ event: 'group_unsubscribe', asm_group_id: 7 })],
    ['SendGrid, known from a drop', sendgrid({ event: 'dropped', reason: 'Unsubscribed Address' })],
    ['Mailgun', mailgun({ event: 'unsubscribed', severity: undefined })],
    ['Mailgun, known from a drop', mailgun({ reason: 'suppress-unsubscribe' })],
    ['SES', sesChange(topics(false, 'OptOut'), topics(true, 'OptOut'))],
    ['SES, from a topic', sesChange(topics(false, 'OptIn'), topics(false, 'OptOut'))],
    ['SES, known from a drop', sesBounce('Permanent', 'UnsubscribedRecipient')],
  ])('is logged with its source and stops mail: %s', async (_, event) => {
    const { post, show, segmail, relay } = await listening();
    expect(await post(event)).toEqual({ recorded: 1, suppressed: 0 });
    expect(await show()).toMatchObject({
      excluded: 'unsubscribed',
      consent: [{ change: 'unsubscribed', source: event('')[0] }],
    });
    await segmail.campaigns.send('news', ALL);
    expect(relay.mails).toHaveLength(1);
  });

  test.each<[string, Event]>([
    ['Postmark', change(null, 'Customer')],
    ['SendGrid', sendgrid({ event: 'group_resubscribe', asm_group_id: 7 })],
    ['SES', sesChange(topics(true, 'OptOut', 'OptOut'), topics(false, 'OptOut', 'OptIn'))],
  ])('is neither made nor undone by a resubscribe at %s', async (_, event) => {
    const { post, show } = await listening();
    await post(event);
    expect((await show()).sendable).toBe(true);
    await post(sendgrid({ event: 'unsubscribe' }), 'e2');
    await post(event, 'e3');
    expect((await show()).excluded).toBe('unsubscribed');
  });
});

onEachDatabase('an unsubscribe at the provider', (kind) => {
  const left = sendgrid({ event: 'unsubscribe' });

  test('counts in the report, and its repeat does not undo a later resubscribe', async () => {
    const { post, show, segmail } = await listening(kind);
    await segmail.campaigns.send('news', ALL);
    await post(left);
    expect((await show()).feedback).toMatchObject([{ kind: 'unsubscribe', campaign: 'news' }]);
    await segmail.users.resubscribe(TO, { note: 'asked' });
    expect(await post(left)).toEqual({ recorded: 0, suppressed: 0 });
    expect((await show()).sendable).toBe(true);
  });

  test('binds a user who has moved since, one who is imported later, and an erased one who returns', async () => {
    const { post, show, segmail } = await listening(kind);
    const verified = { email_verified_at: '2020-01-01' };
    await segmail.users.import(csvFile([{ external_id: 'id0', email: 'moved@example.com', ...verified }]));
    await segmail.users.erase('u1@example.com');
    const later = ['later@example.com', 'u1@example.com'];
    for (const email of [TO, ...later]) await post(sendgrid({ event: 'unsubscribe', email }), email);
    await segmail.users.import(
      csvFile(later.map((email) => ({ email, created_at: '2027-01-04T12:00:01Z', ...verified }))),
    );
    for (const email of ['moved@example.com', ...later]) expect((await show(email)).excluded).toBe('unsubscribed');
  });
});

test.each<[string, Event]>([
  [
    'SES',
    ses('Complaint', { complaintSubType: 'OnAccountSuppressionList', complainedRecipients: [{ emailAddress: TO }] }),
  ],
  ['SendGrid', sendgrid({ event: 'dropped', reason: 'Spam Reporting Address' })],
  ['Mailgun', mailgun({ reason: 'suppress-complaint' })],
])(
  'a mail that %s drops for an earlier complaint suppresses, and is no complaint about this send',
  async (_, event) => {
    const { post, show } = await listening();
    expect(await post(event)).toEqual({ recorded: 1, suppressed: 1 });
    expect(await show()).toMatchObject({
      excluded: 'suppressed',
      consent: [{ change: 'complained' }],
      feedback: [{ kind: 'soft' }],
    });
  },
);

test("Postmark's list suppresses for a complaint, and leaves a hard bounce to the event that has the reply", async () => {
  const { post } = await listening();
  expect(await post(change('HardBounce'))).toEqual({ recorded: 1, suppressed: 0 });
  expect(await post(change('SpamComplaint'))).toEqual({ recorded: 1, suppressed: 1 });
});

test.each([
  '550 5.7.1 Service unavailable; client host [192.0.2.1] blocked using zen.spamhaus.org',
  '550 Message rejected due to local policy',
  '554 5.4.14 Hop count exceeded - possible mail loop ATTR34',
  '554 5.4.6 Too many hops',
])('"%s" suppresses nobody, however often a provider calls it hard', async (reply) => {
  const { thrice, show } = await listening();
  for (const [, event] of calledPermanent(reply)) await thrice(event);
  expect(await show()).toMatchObject({ sendable: true, feedback: Array(12).fill({ kind: 'soft' }) });
});

const M365 = '550 5.4.1 Recipient address rejected: Access denied. [AB1.prod.protection.outlook.com]';

test.each<[string, Event]>([
  ...calledPermanent(M365),
  [
    'SendGrid, unclassified',
    sendgrid({ event: 'bounce', type: 'bounce', reason: M365, bounce_classification: 'Unclassified' }),
  ],
  ['Mailgun, as generic', mailgun({ reason: 'generic', 'delivery-status': { code: 550, message: M365 } })],
])("Microsoft 365's unknown recipient is a hard bounce at %s", async (_, event) => {
  const { post, show } = await listening();
  await post(event);
  expect(await show()).toMatchObject({ excluded: 'suppressed', feedback: [{ kind: 'hard' }] });
});

test.each<[string, Event]>([
  [
    'SendGrid',
    sendgrid({
      event: 'bounce',
      type: 'blocked',
      bounce_classification: 'Unclassified',
      reason: 'unable to get mx info: failed to get IPs from PTR record: lookup <nil>: unrecognized address',
    }),
  ],
  [
    'SES',
    sesBounce(
      'Transient',
      'General',
      'smtp; 554 4.4.7 Message expired: unable to deliver in 840 minutes.<421 4.4.0 Unable to lookup DNS for example.com>',
      '4.4.7',
    ),
  ],
  ['Mailgun', mailgun({ reason: 'old', 'delivery-status': { code: 498, message: 'No MX for example.com' } })],
])('a domain that %s cannot resolve is suppressed by the third mail', async (_, event) => {
  const { thrice, show } = await listening();
  await thrice(event);
  expect((await show()).excluded).toBe('suppressed');
});
