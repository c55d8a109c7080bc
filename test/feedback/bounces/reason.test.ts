import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readBounce } from '../../../src/feedback/bounces/read-bounce.js';

const ANN = 'ann@example.com';
const DAEMON = 'From: MAILER-DAEMON@example.net\nTo: news@example.org\nSubject: Undeliverable\n';
const ORIGINAL = `From: news@example.org\nTo: ${ANN}\nMessage-ID: <d1@example.org>\n\n550 5.1.1 user unknown\n`;

const freeText = (text: string, headers = DAEMON): string => `${headers}\n${text}\n\n${ORIGINAL}`;
const multipart = (type: string, ...parts: string[]): string =>
  `${DAEMON}Content-Type: multipart/${type}; boundary=b\n\n` +
  [...parts, `Content-Type: message/rfc822\n\n${ORIGINAL}`].map((part) => `--b\n${part}\n`).join('') +
  '--b--\n';
const report = (text: string, reply: string): string =>
  multipart(
    'report',
    `\n${text}`,
    `Content-Type: message/delivery-status\n\nFinal-Recipient: rfc822; ${ANN}\nAction: failed\nStatus: 5.0.0\nDiagnostic-Code: smtp; ${reply}\n`,
  );

test.each([
  ['blocklist-link', 'soft', false],
  ['dns-try-again', 'soft', false],
  ['invalid-domain', 'hard', true],
  ['m365-unknown', 'hard', true],
])('%s is %s, and about the mailbox: %s', async (name, kind, aboutMailbox) => {
  const notices = await readBounce(readFileSync(new URL(`mails/${name}.eml`, import.meta.url)));
  expect(notices).toMatchObject([{ kind, aboutMailbox, recipient: ANN }]);
});

test.each([
  ['advice follows the reply', freeText(`<${ANN}>:\n550 No such user\n\nIf your mail is blocked as spam, call us.`)],
  ['the reply is cut short in its field', report(`<${ANN}>: 550-Sorry,\n550 no such user`, '550-Sorry,')],
  ['a heading reads like the start of the returned mail', freeText(`Undelivered mail\n\n<${ANN}>: no such user`)],
  [
    'some headers are repeated before the reason',
    multipart('mixed', `\nFrom: news@example.org\nSubject: Spam\n\n<${ANN}>: no such user`),
  ],
  [
    'a gateway pastes the report below its own words',
    `${DAEMON}\nAsk help@example.net.\n\nReturn-Path: <>\n${report('Sorry.', '550 No such user')}`,
  ],
  [
    'the subject is that of a reply',
    freeText(`<${ANN}>: 550 5.1.1 gone`, 'From: mailer-daemon@example.net\nSubject: Re: News\n'),
  ],
  [
    'only the empty return path shows that a machine wrote',
    freeText(`<${ANN}>: 550 5.1.1 gone`, 'Return-Path: <>\nFrom: gateway@example.net\nSubject: News\n'),
  ],
])('an unknown user is found when %s', async (_, mail) => {
  expect(await readBounce(Buffer.from(mail))).toMatchObject([{ kind: 'hard', recipient: ANN }]);
});

test.each([
  ['the reply is about our login', report('Sorry.', '530 5.7.0 Authentication required')],
  ['the unknown user is our sender', report('Sorry.', '550 5.1.1 <news@example.org>... User unknown')],
  [
    'the refusal came before the recipient was named',
    report(`<${ANN}>: host said: 550 User unknown (in reply to\n MAIL FROM command)`, '550 User unknown'),
  ],
  [
    'Sendmail calls a denial an unknown user',
    freeText(`>>> RCPT To:<${ANN}>\n<<< 550 Access denied\n550 5.1.1 <${ANN}>... User unknown`),
  ],
  [
    'the summary blames the address and the reply does not',
    freeText(`Your message to ${ANN} failed: the address couldn't be found.\n\nThe response was:\n\n550 Not allowed`),
  ],
])('nothing counts against the address when %s', async (_, mail) => {
  expect(await readBounce(Buffer.from(mail))).toMatchObject([{ kind: 'soft', aboutMailbox: false, recipient: ANN }]);
});
