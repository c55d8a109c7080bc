import { expect, test } from 'vitest';
import { readMailgun } from '../../src/feedback/webhooks/mailgun.js';
import { readPostmark } from '../../src/feedback/webhooks/postmark.js';
import { readSes } from '../../src/feedback/webhooks/ses.js';

const COMPLAINTS = {
  SES: (emailAddress, timestamp) =>
    readSes({ notificationType: 'Complaint', complaint: { timestamp, complainedRecipients: [{ emailAddress }] } }),
  Mailgun: (recipient, time) =>
    readMailgun({ 'event-data': { event: 'complained', recipient, timestamp: Date.parse(time) / 1000 } }),
  Postmark: (Email, BouncedAt) =>
    readPostmark({ RecordType: 'SpamComplaint', Type: 'SpamComplaint', Email, BouncedAt }),
};

test.each(Object.entries(COMPLAINTS))('a complaint from %s without an id gets a key of its own', (_, read) => {
  const [first] = read('ann@example.com', '2027-01-04T12:00:00Z');
  expect(first).toMatchObject({ kind: 'complaint', recipient: 'ann@example.com' });
  expect(read('ann@example.com', '2027-01-04T12:00:00Z')[0].key).toBe(first.key);
  expect(read('ann@example.com', '2027-01-04T13:00:00Z')[0].key).not.toBe(first.key);
  expect(read('bo@example.com', '2027-01-04T12:00:00Z')[0].key).not.toBe(first.key);
});
