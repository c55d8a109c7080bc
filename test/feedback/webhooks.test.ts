import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { readBounce } from '../../src/feedback/bounces/read-bounce.js';
import { readMailgun, verifyMailgun } from '../../src/feedback/webhooks/mailgun.js';
import { readPostmark } from '../../src/feedback/webhooks/postmark.js';
import { readSendGrid, verifySendGrid } from '../../src/feedback/webhooks/sendgrid.js';
import { readSes, subscribeUrlOf } from '../../src/feedback/webhooks/ses.js';

const ANN = 'ann@example.com';
const ID = 'd1@example.org';
const AT = new Date('2026-03-02T09:00Z');
const SECONDS = AT.getTime() / 1000;
const ABOUT = { recipient: ANN, messageId: ID, at: AT };
const HARD = [{ ...ABOUT, kind: 'hard' }];
const COMPLAINT = [{ ...ABOUT, kind: 'complaint' }];
const MAILBOX = [{ ...ABOUT, kind: 'soft', aboutMailbox: true }];
const ELSEWHERE = [{ ...ABOUT, kind: 'soft', aboutMailbox: false }];

test.each([readSes, readPostmark, readSendGrid, readMailgun])('%o refuses a body of another shape', (read) => {
  for (const body of [null, 'text', {}, [1]]) {
    expect(() => read(body)).toThrow(expect.objectContaining({ code: 'invalid_input' }));
  }
});

describe('Amazon SES', () => {
  const mail = { messageId: 'theirs', headers: [{ name: 'Message-Id', value: `<${ID}>` }] };
  const event = { feedbackId: 'f1', timestamp: AT.toISOString() };
  const bounce = (bounceType, bounceSubType, diagnosticCode?, to = [ANN]) => {
    const bouncedRecipients = to.map((emailAddress) => ({ emailAddress, diagnosticCode }));
    return { notificationType: 'Bounce', mail, bounce: { ...event, bounceType, bounceSubType, bouncedRecipients } };
  };
  const complaint = (fields) => ({
    eventType: 'Complaint',
    mail,
    complaint: { ...event, complainedRecipients: [{ emailAddress: `Ann <${ANN}>` }], ...fields },
  });

  test.each([
    ['a permanent bounce is hard', bounce('Permanent', 'General'), HARD],
    ['a permanent block is not', bounce('Permanent', 'General', '550 5.7.1 blocked'), ELSEWHERE],
    ['a drop by its own list is soft', bounce('Permanent', 'OnAccountSuppressionList'), MAILBOX],
    ['a full mailbox is soft', bounce('Transient', 'MailboxFull'), MAILBOX],
    ['an unexplained transient bounce blames nobody', bounce('Transient', 'General'), ELSEWHERE],
    ['a complaint is read', complaint({ complaintSubType: null }), COMPLAINT],
    [
      'a drop for an old complaint is no new one',
      complaint({ complaintSubType: 'OnAccountSuppressionList' }),
      ELSEWHERE,
    ],
    ['not-spam is no complaint', complaint({ complaintFeedbackType: 'not-spam' }), []],
    ['a delivery is ignored', { eventType: 'Delivery', mail }, []],
  ])('%s, raw, in an envelope or by mail', async (_, body, expected) => {
    const Message = JSON.stringify(body);
    expect(readSes(body)).toMatchObject(expected);
    expect(readSes({ Type: 'Notification', Message })).toEqual(readSes(body));
    expect(await readBounce(Buffer.from(`From: no-reply@sns.amazonaws.com\n\n${Message}\n`))).toEqual(readSes(body));
  });

  test('each recipient has a key of its own', () => {
    const notices = readSes(bounce('Permanent', 'General', '', [ANN, 'bo@example.com']));
    expect(notices.map(({ key }) => key)).toEqual([`ses:f1:${ANN}`, 'ses:f1:bo@example.com']);
  });

  test.each([
    ['https://sns.eu-west-1.amazonaws.com/?Token=t', true],
    ['https://sns.cn-north-1.amazonaws.com.cn/?Token=t', true],
    ['http://sns.eu-west-1.amazonaws.com/', false],
    ['https://sns.eu-west-1.amazonaws.com.example.com/', false],
    ['https://sns.eu-west-1.amazonaws.com@example.com/', false],
    ['https://sns.s3-us-west-2.amazonaws.com/', false],
    ['nonsense', false],
  ])('the confirmation URL %s is given: %s', (SubscribeURL, given) => {
    const body = { Type: 'SubscriptionConfirmation', SubscribeURL };
    expect([subscribeUrlOf(body), readSes(body)]).toEqual([given ? SubscribeURL : undefined, []]);
  });
});

describe('Postmark', () => {
  const base = { RecordType: 'Bounce', ID: 2 ** 62, Email: ANN, BouncedAt: AT.toISOString(), MessageID: 'theirs' };

  test.each([
    [{ Type: 'HardBounce' }, HARD],
    [{ Type: 'SoftBounce', Details: 'mailbox full' }, MAILBOX],
    [{ Type: 'SpamNotification' }, ELSEWHERE],
    [{ Type: 'SpamComplaint', RecordType: 'SpamComplaint' }, COMPLAINT],
    [{ Type: 'AutoResponder' }, []],
    [{ RecordType: 'Open' }, []],
  ])('%j is read for what it says of the address', (fields, expected) => {
    expect(readPostmark({ ...base, Metadata: { 'message-id': ID }, ...fields })).toMatchObject(expected);
  });

  test('its own id is not taken for ours', () => {
    expect(readPostmark({ ...base, Type: 'HardBounce' })[0].messageId).toBeUndefined();
  });
});

describe('SendGrid', () => {
  test.each([
    [{ event: 'bounce', type: 'bounce', reason: '550 no' }, HARD],
    [{ event: 'bounce', type: 'bounce', reason: '550 no', bounce_classification: 'Reputation' }, ELSEWHERE],
    [{ event: 'bounce', type: 'blocked', reason: '550 no' }, ELSEWHERE],
    [{ event: 'dropped', reason: 'Bounced Address' }, MAILBOX],
    [{ event: 'dropped', reason: 'Invalid SMTPAPI header' }, ELSEWHERE],
    [{ event: 'spamreport' }, COMPLAINT],
    [{ event: 'deferred' }, []],
  ])('%j is read for what it says of the address', (fields, expected) => {
    const event = { email: ANN, sg_event_id: 'e1', 'smtp-id': `<${ID}>`, timestamp: SECONDS, ...fields };
    expect(readSendGrid([{ event: 'open', status: 1 }, event])).toMatchObject(expected);
  });

  test('a signature holds only for its key, time and body', () => {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64');
    const signature = sign('sha256', Buffer.from('17[]'), privateKey).toString('base64');
    const body = Buffer.from('[]');
    expect(verifySendGrid(key, signature, '17', body)).toBe(true);
    expect(verifySendGrid(key, signature, '18', body)).toBe(false);
    expect(verifySendGrid(key, signature, '17', Buffer.from('[ ]'))).toBe(false);
    expect(verifySendGrid(key, '', '17', body)).toBe(false);
    expect(verifySendGrid('no key', signature, '17', body)).toBe(false);
  });
});

describe('Mailgun', () => {
  const base = { event: 'failed', id: 'e1', timestamp: SECONDS, recipient: ANN };
  const read = (fields) =>
    readMailgun({ 'event-data': { ...base, message: { headers: { 'message-id': ID } }, ...fields } });

  test.each([
    [{ severity: 'permanent', reason: 'bounce' }, HARD],
    [{ severity: 'permanent', reason: 'generic', 'delivery-status': { code: 550, message: 'no such user' } }, HARD],
    [{ severity: 'permanent', reason: 'old' }, ELSEWHERE],
    [{ severity: 'permanent', reason: 'suppress-bounce' }, MAILBOX],
    [{ event: 'complained' }, COMPLAINT],
    [{ severity: 'temporary' }, []],
    [{ event: 'delivered' }, []],
  ])('%j is read for what it says of the address', (fields, expected) => {
    expect(read(fields)).toMatchObject(expected);
  });

  test('the same id on another day is another event', () => {
    expect(read({ timestamp: SECONDS + 86_400 })[0].key).not.toBe(read({})[0].key);
  });

  test('a signature holds only for its key and token', () => {
    const signed = (key, token = 't') => ({
      signature: { timestamp: '17', token, signature: createHmac('sha256', key).update('17t').digest('hex') },
    });
    expect(verifyMailgun('key', signed('key'))).toBe(true);
    expect(verifyMailgun('', signed(''))).toBe(false);
    for (const body of [signed('other'), signed('key', 'u'), { signature: {} }, null]) {
      expect(verifyMailgun('key', body)).toBe(false);
    }
  });
});
