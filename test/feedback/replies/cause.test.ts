import { describe, expect, test } from 'vitest';
import { type Cause, causeOf } from '../../../src/feedback/replies/cause.js';

const REPLIES: Record<Cause, string[]> = {
  sender: [
    '550 5.4.5 Daily user sending limit exceeded. For more information on Gmail sending limits go to https://example.com',
    '550 5.4.5 Daily SMTP relay limit exceeded for user.',
    '554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException.MapiExceptionShutoffQuotaExceeded',
    '451 Authentication failed: Maximum credits exceeded',
    '454 4.7.1 <ann@example.com>: Relay access denied',
    '454 Throttling failure: Daily message quota exceeded',
    '550-5.7.26 This mail has been blocked because the sender is unauthenticated.',
    '550 5.7.1 SPF check failed',
    '530 5.7.0 Must issue a STARTTLS command first',
    '535 No',
    '550 5.4.6 mail rate exceeded limit',
    '550 5.4.6 Unusual sending activity detected. Please try after sometime.',
    '553 5.1.8 <news@example.org>: Domain not found',
    '550 5.1.1 <news@example.org>: Sender address rejected: User unknown',
    '554 Message rejected: Email address is not verified. The following identities failed the check: a@example.org',
    '550 The from address does not match a verified Sender Identity.',
  ],
  elsewhere: [
    '454 Throttling failure: Maximum sending rate exceeded.',
    '421 4.7.0 Too many connections',
    '451 4.7.1 Try again later',
    '450 4.7.1 Sender address rejected: greylisted',
    '550 5.7.133 RESOLVER.RST.SenderNotAuthenticatedForGroup; authentication required',
    '550 5.7.134 The sender was not authenticated',
    '550 5.2.1 The user you are trying to contact is receiving mail at a rate that prevents additional messages',
    '450-4.2.1 The user you are trying to contact is receiving mail too quickly.',
    '554 5.7.1 Service unavailable; Client host [192.0.2.9] blocked using zen.spamhaus.org',
    '553 5.1.3 https://www.spamhaus.org/query/ip/192.0.2.9',
    '550 5.1.1 Rejected by local policy',
    '550 5.1.1 User unknown: 192.0.2.9 is blacklisted',
    '550 5.1.351 Remote server returned unknown recipient or mailbox unavailable -> 550 Access denied',
    '550 Invalid address in To: header',
    '454 4.7.0 Temporary authentication failure',
    '521 5.2.1 We will not accept delivery of this message.',
    '554 5.4.14 Hop count exceeded',
    'Name service error for name=example.com type=MX: Host not found, try again',
  ],
  address: [
    '550 5.1.1 anything',
    '550 5.1.1 <spf.sender@example.com>: Recipient address rejected: User unknown in relay recipient table',
    '550 5.4.4 Invalid domain',
    'host antispam.dkim.example.com said: 550 No such user',
    '550-The account that you tried to reach does not\n550-exist.\n550 Sorry',
    '550 User ann.smith not found',
    '550 Empfänger unbekannt',
    '550 Destinataire inconnu',
    '550 Usuario desconocido',
    '550 Пользователь не найден',
    '550 用户不存在',
    '556 5.1.10 Domain example.com does not accept mail (nullMX)',
    '550 5.4.1 Recipient address rejected: Access denied. [AB1.prod.protection.outlook.com]',
  ],
  mailbox: [
    '552 5.2.2 Mailbox full',
    '552 Das Postfach ist voll',
    '525 5.7.13 Disabled recipient address',
    '450 4.1.2 Recipient address rejected: Domain not found',
    '550 5.2.1 The email account that you tried to reach is disabled.',
    'unable to get mx info: failed to get IPs from PTR record: lookup <nil>: unrecognized address',
    '554 4.4.7 Message expired: unable to deliver in 840 minutes.<421 4.4.0 Unable to lookup DNS for example.com>',
  ],
  unknown: [
    '550 No',
    '554 5.2.0 STOREDRV.Submission.Exception:InvalidRecipientsException',
    '554 5.5.1 Error: no valid recipients',
    'The address may not exist',
    '',
  ],
};

describe.each(Object.entries(REPLIES))('the cause is %s', (cause, replies) => {
  test.each(replies)('for %j', (reply) => {
    expect(causeOf(reply)).toBe(cause);
  });
});

test.each([
  ['550 Access denied', '5.1.1', 'elsewhere'],
  ['553 Go away', '5.1.3', 'unknown'],
  ['550 Gone', '5.1.1', 'address'],
  ['550 Host does not accept mail', '5.7.27', 'address'],
])('%j, for which the reporting system chose the status %s, is %s', (reply, status, cause) => {
  expect(causeOf(reply, status)).toBe(cause);
});
