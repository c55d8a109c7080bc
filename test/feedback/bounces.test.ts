import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readMails } from '../../src/feedback/bounces/mailboxes.js';
import { readBounce } from '../../src/feedback/bounces/read-bounce.js';

const ANN = 'ann@example.com';
const DAEMON = 'From: MAILER-DAEMON@example.net\nTo: news@example.org\nDate: Mon, 2 Mar 2026 10:00:00 +0100\n';
const ORIGINAL = `From: news@example.org\nTo: ${ANN}\nMessage-ID: <d1@example.org>\n\nFrom now on, 550 5.1.1 user unknown\n`;
const FROM_LINE = 'From MAILER-DAEMON Mon Mar  2 09:00:00 2026\n';

const report = (fields: string, type = 'delivery-status') =>
  `${DAEMON}Content-Type: multipart/report; boundary=b\n\n--b\n\nSorry.\n--b\nContent-Type: message/${type}\n\n` +
  `${fields}\n--b\nContent-Type: message/rfc822\n\n${ORIGINAL}--b--\n`;
const failed = (status: string, reply: string, action = 'failed', to = ANN) =>
  `Final-Recipient: rfc822; ${to}\nAction: ${action}\nStatus: ${status}\nDiagnostic-Code: smtp; ${reply}\n`;
const freeText = (text: string) => `${DAEMON}Subject: failure notice\n\n${text}\n\n${ORIGINAL}`;
const read = (mail: string) => readBounce(Buffer.from(mail));
const kinds = async (mail: string) => (await read(mail)).map(({ kind, recipient }) => `${kind} ${recipient}`);
const HARD = report(failed('5.1.1', '550 No such\n user'));

describe('a bounce mail', () => {
  test('names the recipient, the mail, the time and the reply', async () => {
    const notice = { kind: 'hard', recipient: ANN, messageId: 'd1@example.org', detail: '5.1.1 550 No such user' };
    expect(await read(HARD)).toMatchObject([{ ...notice, at: new Date('2026-03-02T09:00Z') }]);
  });

  test.each([
    ['5.0.0', '550 unknown user', 'hard', true],
    ['5.4.4', 'Host not found', 'hard', true],
    ['5.1.10', '556 null MX', 'hard', true],
    ['5.1.1', '550 <spam.sender@example.com> has gone', 'hard', true],
    ['5.0.0', '552 5.2.2 over quota', 'soft', true],
    ['5.2.1', '550 This account is disabled', 'soft', true],
    ['4.1.1', '450 user unknown', 'soft', true],
    ['5.1.1', '550 Sender address rejected: user unknown', 'soft', false],
    ['5.1.1', 'cannot create the spool file', 'soft', false],
    ['5.0.0', '550 mailbox unavailable: 5.1.1.9 is blacklisted', 'soft', false],
    ['4.4.3', 'Host not found, try again', 'soft', false],
  ])('with %s "%s" is %s, and about the mailbox: %s', async (status, reply, kind, aboutMailbox) => {
    expect(await read(report(failed(status, reply)))).toMatchObject([{ kind, aboutMailbox }]);
  });

  test('of a delay says nothing against the mailbox', async () => {
    const delay = report(failed('4.2.2', 'mailbox full', 'delayed'));
    expect(await read(delay)).toMatchObject([{ kind: 'soft', aboutMailbox: false }]);
  });

  test.each(['\n', ''])('gives one notice for each failed recipient (parted by %j)', async (gap) => {
    const others = [
      failed('2.0.0', 'ok', 'relayed', 'bo@example.com'),
      failed('5.2.2', '', 'failed', 'cy@example.com'),
    ];
    const mail = report([failed('5.1.1', ''), ...others].join(gap));
    expect(await kinds(mail)).toEqual([`hard ${ANN}`, 'soft cy@example.com']);
    expect(new Set((await read(mail)).map(({ key }) => key)).size).toBe(2);
  });

  test('is about the address that we sent to, in any script', async () => {
    const fields = `Original-Recipient: utf-8; zo\\x{EB}@xn--bcher-kva.example\n${failed('5.1.1', '')}`;
    expect(await kinds(report(fields, 'global-delivery-status'))).toEqual(['hard zoë@bücher.example']);
  });

  test.each([
    [`<${ANN}>:\nno mailbox here\n\n<bo@example.com>:\nover quota`, [`hard ${ANN}`, 'soft bo@example.com']],
    [`  x@example.net\n  (generated from ${ANN})\n  Unrouteable address`, [`hard ${ANN}`]],
    [`Your message\n Subject: User unknown?\ndid not reach\n${ANN}\n Refused`, [`soft ${ANN}`]],
    [`There was an error delivering your mail to <${ANN}>.\n550 5.1.1 gone`, [`hard ${ANN}`]],
    [`Delivery to ${ANN} has been delayed: host unknown`, [`soft ${ANN}`]],
    ['It did not work out.', [`soft ${ANN}`]],
  ])('in free text is judged by its own words alone: %j', async (text, expected) => {
    expect(await kinds(freeText(text))).toEqual(expected);
  });

  test('that names nobody falls back on References', async () => {
    const [notice] = await read(`${DAEMON}References: <d2@example.org>\nSubject: Undeliverable\n\nNo.`);
    expect([notice.recipient, notice.messageId]).toEqual([undefined, 'd2@example.org']);
  });

  test('of abuse is a complaint', async () => {
    expect(await kinds(report('Feedback-Type: abuse', 'feedback-report'))).toEqual([`complaint ${ANN}`]);
  });

  test.each([
    ['a delivery', report(failed('2.0.0', '250 ok', 'delivered'))],
    ['a not-spam report', report('Feedback-Type: not-spam', 'feedback-report')],
    ['an authentication report', report('Feedback-Type: auth-failure', 'feedback-report')],
    ['an absence', `Return-Path: <>\nAuto-Submitted: auto-replied\nFrom: ${ANN}\nSubject: Away\n\nI can't be reached.`],
    ['a question', `From: ${ANN}\nSubject: Undeliverable mail\n\nbo@example.com: 550 5.1.1 user unknown. Why?`],
    ["a postmaster's answer", `From: postmaster@example.com\nSubject: Re: help\n\n${ANN}: 550 5.1.1 user unknown`],
  ])('is not what %s is taken for', async (_, mail) => {
    expect(await read(mail)).toEqual([]);
  });

  test('has a short, clean detail', async () => {
    const [{ detail }] = await read(report(failed('5.1.1', `gone\0\x1b ${'😀'.repeat(600)}`)));
    expect(detail).toMatch(/^5\.1\.1 gone 😀+…$/u);
    expect(detail.length).toBeLessThanOrEqual(500);
  });

  test.each(['a', ' ', '\n', '\r', '<', 'a@', 'a.', '--b\n', 'user ', '<a ', '<!--', 'a@b.c\n', '\xff\0'])(
    'filled with %j is read to the end, and is no hard bounce',
    async (filler) => {
      const junk = filler.repeat(400_000);
      const html = `${DAEMON}Content-Type: multipart/mixed; boundary=b\n\n--b\n\nx\n--b\nContent-Type: text/html\n\n`;
      for (const mail of [junk, `To: ${junk}`, freeText(junk), report(failed('5.0.0', junk)), html + junk]) {
        expect((await read(mail)).map(({ kind }) => kind)).not.toContain('hard');
      }
    },
  );
});

function folderOf(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(tmpdir(), 'segmail-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

async function mailsIn(folder: string, name = ''): Promise<Record<string, Buffer>> {
  const mails = {};
  for await (const { file, raw } of readMails(join(folder, name))) mails[relative(folder, file)] = raw;
  return mails;
}

describe('stored mail', () => {
  const entry = `${FROM_LINE}${HARD.replace('From now', '>From now')}\n`;

  test('gives the same notice in every form', async () => {
    const mails = await mailsIn(
      folderOf({
        'a.eml': `\ufeff${FROM_LINE}${HARD}`,
        'b.eml': Buffer.from(`\ufeff${HARD}`, 'utf16le'),
        'c.mbox': entry.replaceAll('\n', '\r\n'),
        'd.gz': gzipSync(entry + entry),
      }),
    );
    expect(Object.keys(mails)).toEqual(['a.eml', 'b.eml', 'c.mbox', 'd.gz#1', 'd.gz#2']);
    expect(mails['d.gz#1'].toString()).toBe(HARD);
    for (const raw of Object.values(mails)) expect(await readBounce(raw)).toEqual(await read(HARD));
  });

  test('is split neither in an .eml file nor at a sentence', async () => {
    const folder = folderOf({ 'a.eml': entry + entry, box: `${FROM_LINE}${HARD}\nFrom 9:00 on\nwe are open.\n` });
    expect(Object.keys(await mailsIn(folder))).toEqual(['a.eml', 'box']);
  });

  test('in a maildir is read with its subfolders, without tmp, indexes or loops', async () => {
    const names = ['.Junk/cur/1', 'cur/2', 'new/3'];
    const all = [...names, 'tmp/4', '.hidden', 'dovecot.index.cache'];
    const folder = folderOf(Object.fromEntries(all.map((name) => [name, HARD])));
    symlinkSync(folder, join(folder, 'loop'));
    expect(Object.keys(await mailsIn(folder))).toEqual(names);
  });

  test('is cut at 10 MB, and the next mail is still read', async () => {
    const large = FROM_LINE + HARD + 'x'.repeat(11_000_000);
    const mails = await mailsIn(folderOf({ 'a.eml': large, box: `${large}\n\n${entry}` }));
    expect(Object.values(mails).map((raw) => Math.round(raw.length / 1e6))).toEqual([10, 10, 0]);
  });

  test.each([
    ['missing', /no such file\. Name an \.eml/],
    ['empty', /holds no mail/],
    ['users.csv', /is not mail/],
    ['cut.gz', /incomplete gzip/],
  ])('that is unusable is refused with the cause: %s', async (name, message) => {
    const folder = folderOf({ 'empty/.keep': '', 'users.csv': ANN, 'cut.gz': gzipSync(HARD).subarray(0, 50) });
    await expect(mailsIn(folder, name)).rejects.toThrow(message);
  });
});
