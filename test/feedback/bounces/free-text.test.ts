import { expect, test } from 'vitest';
import { bounces } from '../../../src/cli/views/report.js';
import { readBounce } from '../../../src/feedback/bounces/read-bounce.js';
import { ALL, collect, DAY, NEWS, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase, tempFile, tempTree } from '../../support/services.js';

const ANN = 'ann@example.net';
const mail = (text, subject = 'Undeliverable', from = 'postmaster@example.net', more = '') =>
  `From: ${from}\nTo: shop@example.com\nSubject: ${subject}\n${more}\n${text}\n`;
const read = async (raw) =>
  (await readBounce(Buffer.from(raw))).map(({ kind, recipient }) => `${kind} ${recipient ?? 'nobody'}`).join();

test.each([
  [`No such user here: ${ANN}. Ask postmaster@example.net, shop@example.com.`, ANN],
  [`User not known (first addressed to ${ANN})`, ANN],
  [`Recipient: [SMTP:${ANN}]\nReason: 550 no such user`, ANN],
  [`c=SE;p=Acme;dda:SMTP=${ANN}; today\n  The recipient name is not recognized`, ANN],
  [`Your mail to ${ANN} came back: this address is wrong or no longer valid.`, ANN],
  [`No such user here: a@inner.example.net\n\nOriginal message follows.\n\nTo: ${ANN}\nSubject: Hi`, ANN],
  [`No such user here: ${ANN} or bo@example.net`, 'nobody'],
  ['No such user. For help, contact desk@example.net', 'nobody'],
  ['No such user. Spell the name out, such as\njo.doe@example.net and so on.', 'nobody'],
  ['No such user, so we return the mail from news@example.org', 'nobody'],
])('the bounce %j is about %s', async (text, recipient) => {
  expect(await read(mail(text))).toBe(`hard ${recipient}`);
});

test('our own Message-ID goes before an address in a sentence', async () => {
  const reference = 'In-Reply-To: <7.0123456789abcdef@example.com>\n';
  expect(await read(mail(`No such user here: ${ANN}`, undefined, undefined, reference))).toBe('hard nobody');
});

const FORMULA = `Your message could not be delivered to\n${ANN}\nUser unknown`;

test.each([
  ['hard', mail(`${ANN}: no such user`, `Warning: ${ANN} - user unknown`, 'MDaemon@example.net')],
  ['soft', mail(`${ANN}: no such user`, 'Warning: message still undelivered')],
  ['hard', mail(FORMULA, 'Delivery failure', '<"System Administrator"@example.net>')],
  ['hard', mail(`What was addressed to ${ANN} does not match any mailbox.`, 'Failed mail')],
  ['soft', mail(`Your message to <${ANN}> was rejected:\nOver quota`, 'Rejected')],
  ['soft', mail(`Your mail cannot be delivered to ${ANN}`, 'Error')],
  ['soft', mail(`<${ANN}>: 错误\n\nReceived: by example.net`, '通知', 'mailer-daemon@example.net')],
  ['soft', mail(FORMULA, 'Delivery failure', 'gateway@example.net')],
  ['soft', mail(FORMULA, 'RE: Our news : undeliverable', 'gateway@example.net')],
])('a mail system with its own words is understood: %s, %#', async (kind, raw) => {
  expect(await read(raw)).toBe(`${kind} ${ANN}`);
});

test.each([
  mail(FORMULA, 'Re: Undeliverable: Our news', 'bo@example.net'),
  mail(FORMULA, 'Fwd: Delivery failure', 'bo@example.net'),
  mail(`${FORMULA}\nI got this today, what now?`, 'Delivery failure', 'bo@example.net'),
  mail(`Your message could not be delivered to ${ANN}, who is away.`, 'Automatic reply: Our news', ANN),
  mail(`Your message was received. Write to ${ANN} if it is urgent.`, 'Received'),
])('a person or an automatic reply is no bounce: %#', async (raw) => {
  expect(await read(raw)).toBe('');
});

test.each([true, false])('an import shows each recipient, and what is about nobody (dry run: %s)', async (dryRun) => {
  const { segmail } = await readyToSend('sqlite', people(1));
  const folder = tempTree({
    'mixed.eml': mail(`<${ANN}>:\nUser unknown\n\n<bo@example.net>:\nMailbox full`),
    'nobody.eml': mail('User unknown'),
  });
  const result = await segmail.bounces.import(folder, { dryRun });
  expect(result.unmatched).toEqual([`${folder}/nobody.eml`]);
  expect(bounces(result)).toMatch(
    /hard +ann@example.net\n.*soft +bo@example.net[^]*1 mail could not be tied to anyone/,
  );
});

onEachDatabase('soft bounces that are months apart', (kind) => {
  test('suppress when three come in a row, with no click or open since the first', async () => {
    const clock = stoppedClock();
    const { segmail } = await readyToSend(kind, people(3), undefined, { clock });
    for (const [month, users] of [[0, 1, 2], [0, 2], [0, 1, 2], [1]].entries()) {
      const date = `Date: ${new Date(clock.pass(31 * DAY)).toUTCString()}\n`;
      await segmail.campaigns.create({ ...NEWS, name: `n${month}`, subject: `n${month}` });
      await segmail.campaigns.send(`n${month}`, ALL);
      if (month === 1) await segmail.events.record({ email: 'u2@example.com', type: 'click' });
      const text = users.map((user) => `<u${user}@example.com>:\n550 unable to get mx info`).join('\n\n');
      await segmail.bounces.import(tempFile('a.eml', mail(text, undefined, undefined, date)));
    }
    expect(await collect(segmail.suppressions.list())).toMatchObject([
      { target: 'u0@example.com', detail: expect.stringContaining('3 soft bounces in a row') },
    ]);
  });
});
