import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cli } from '../support/cli.js';
import { ALL, collect, DAY, NEWS, people, readyAndServed, readyToSend, stoppedClock } from '../support/installation.js';
import { onEachDatabase, tempFile, tempTree } from '../support/services.js';

function report(type, fields, { date = 'Mon, 04 Jan 2027 12:00:00 +0000', original = 'Subject: x' } = {}) {
  const parts = ['text/plain\n\nSee below.', `message/${type}\n\n${fields}`, `text/rfc822-headers\n\n${original}`];
  const head = `From: MAILER-DAEMON@example.net\nDate: ${date}\nContent-Type: multipart/report; report-type=${type}; boundary=b`;
  return `${head}\n\n${parts.map((part) => `--b\nContent-Type: ${part}\n\n`).join('')}--b--\n`;
}
const bounce = (to, status, options?, action = 'failed') =>
  report(
    'delivery-status',
    `Reporting-MTA: dns; example.net\n\nFinal-Recipient: rfc822; ${to}\nAction: ${action}\nStatus: ${status}`,
    options,
  );
const suppressed = async (segmail) =>
  (await collect<any>(segmail.suppressions.list())).map(({ target, reason }) => `${target} ${reason}`);

onEachDatabase('feedback', (kind) => {
  test('suppresses for a hard bounce or a complaint, keeps the evidence with the delivery, and counts once', async () => {
    const { segmail, relay, ledger } = await readyToSend(kind, people(4), undefined, {
      connections: 1,
      clock: stoppedClock(),
    });
    await segmail.campaigns.send('news', ALL);
    const folder = tempTree({
      'a.eml': bounce('U0@example.com', '5.1.1'),
      'b.eml': report('feedback-report', 'Feedback-Type: abuse', {
        original: /^Message-ID: .*/m.exec(relay.mails[1].raw)![0],
      }),
      'c.eml': bounce('u2@example.com', '4.4.1', {}, 'delayed'),
      'd.eml': 'From: u3@example.com\nAuto-Submitted: auto-replied\nSubject: Out of office\n\nBack on Monday.',
    });
    const dry = await segmail.bounces.import(folder, { dryRun: true });
    expect(dry.results.map((result) => result.kind)).toEqual(['hard', 'complaint', 'soft', 'none']);
    expect(await suppressed(segmail)).toEqual([]);
    expect(await segmail.bounces.import(folder)).toMatchObject({ recorded: 3, suppressed: 2 });
    expect(await segmail.bounces.import(folder)).toMatchObject({ recorded: 0, suppressed: 0 });
    expect(await suppressed(segmail)).toEqual(['u0@example.com bounce', 'u1@example.com complaint']);
    expect((await segmail.users.show('u0@example.com')).feedback).toMatchObject([
      {
        kind: 'hard',
        campaign: 'news',
        delivery_id: (await ledger())['u0@example.com'].id,
        source: 'a.eml',
        detail: expect.stringContaining('5.1.1'),
      },
    ]);
    expect((await segmail.campaigns.report('news')).total).toMatchObject({
      users: 4,
      delivered: 3,
      bounced: 1,
      complained: 1,
    });

    await segmail.users.erase('u0@example.com');
    expect(await segmail.bounces.import(folder)).toMatchObject({ recorded: 0 });
  });

  test('suppresses for soft bounces only when three mails in 30 days meet a fault of the mailbox', async () => {
    const clock = stoppedClock();
    const { segmail } = await readyToSend(kind, people(2), undefined, { clock });
    for (const [index, days] of [0, 31, 1, 1, 1].entries()) {
      expect(await suppressed(segmail)).toEqual([]);
      const date = new Date(clock.pass(days * DAY)).toUTCString();
      await segmail.campaigns.create({ ...NEWS, name: `n${index}`, subject: `n${index}` });
      await segmail.campaigns.send(`n${index}`, ALL);
      // This mail arrives, so the bounces are not in a row.
      if (index === 2) continue;
      const mails = { full: ['u0', '5.2.2'], again: ['u0', '4.2.2'], blocked: ['u1', '5.7.1'] };
      for (const [name, [user, status]] of Object.entries(mails))
        await segmail.bounces.import(tempFile(`${name}.eml`, bounce(`${user}@example.com`, status, { date })));
    }
    expect(await suppressed(segmail)).toEqual(['u0@example.com bounce']);
  });

  test('pauses a send whose bounce rate passes the limit, and counts afresh when it is resumed', async () => {
    const users = people(130, (index) => ({ timezone: index < 110 ? 'Asia/Tokyo' : 'America/Denver' }));
    const clock = stoppedClock('2027-01-05T00:00:00Z');
    const { segmail, counts } = await readyToSend(kind, users, undefined, { clock, maxBounceRate: '4%' });
    await segmail.campaigns.send('news', ALL, { at: '2027-01-05 09:00', local: true });
    const bounceOf = (index) =>
      segmail.bounces.import(
        tempFile('a.eml', bounce(`u${index}@example.com`, '5.1.1', { date: new Date(clock()).toUTCString() })),
      );
    for (const index of [0, 1, 2, 3]) await bounceOf(index);
    expect((await segmail.campaigns.status('news')).state).toBe('scheduled');
    await bounceOf(4);
    expect(await segmail.campaigns.status('news')).toMatchObject({
      state: 'paused',
      reason: expect.stringContaining('5 of 110 mails bounced'),
    });
    clock.set('2027-01-05T16:00:00Z');
    await segmail.campaigns.resume('news');
    expect(await counts()).toMatchObject({ sent: 130 });
  });
});

test('a send pauses itself when the relay says that many addresses do not exist', async () => {
  const behaviour = (stage, to) => stage === 'recipient' && /[02468]@/.test(to) && '550 5.1.1 No such user';
  const { segmail } = await readyToSend('sqlite', people(3_000), behaviour, { rate: '200/s' });
  expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
    state: 'paused',
    reason: expect.stringContaining('SEGMAIL_MAX_BOUNCE_RATE'),
  });
});

test('bounces import says what each mail is, and a dry run needs no database', async () => {
  const path = tempFile('a.eml', bounce('ann@example.com', '5.1.1'));
  expect((await cli().json('bounces', 'import', path, '--dry-run')).results).toMatchObject([
    { file: path, kind: 'hard' },
  ]);
});

const post = (url, provider, body, headers = {}) =>
  fetch(`${url}/webhooks/${provider}`, { method: 'POST', body: JSON.stringify(body), headers });
const basic = (key) => ({ authorization: `Basic ${btoa(`segmail:${key}`)}` });

test('webhooks need their key or signature, and a repeat is ignored', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const sendgridKey = publicKey.export({ type: 'spki', format: 'der' }).toString('base64');
  const { url, segmail, clock } = await readyAndServed('sqlite', people(5), {
    webhookKey: 'k',
    mailgunKey: 'm',
    sendgridKey,
  });
  const timestamp = clock() / 1_000;
  const bouncedRecipients = [{ emailAddress: 'u0@example.com' }];
  const Message = JSON.stringify({
    notificationType: 'Bounce',
    mail: {},
    bounce: { feedbackId: 'f', bounceType: 'Permanent', bouncedRecipients },
  });
  const events = [{ event: 'spamreport', email: 'u2@example.com', sg_event_id: 'e', timestamp }];
  const signed = {
    'x-twilio-email-event-webhook-timestamp': String(timestamp),
    'x-twilio-email-event-webhook-signature': sign(
      'sha256',
      Buffer.from(timestamp + JSON.stringify(events)),
      privateKey,
    ).toString('base64'),
  };
  const signature = {
    timestamp,
    token: 't',
    signature: createHmac('sha256', 'm').update(`${timestamp}t`).digest('hex'),
  };
  const complained = (user) => ({
    'event-data': { event: 'complained', id: user, timestamp, recipient: `${user}@example.com` },
  });
  const calls: any[] = [
    ['ses', { Type: 'Notification', Message }, basic('k')],
    ['postmark', { RecordType: 'Bounce', Type: 'HardBounce', ID: 1, Email: 'u1@example.com' }, basic('k')],
    ['sendgrid', events, signed],
    ['mailgun', { signature, ...complained('u3') }],
  ];
  for (const [provider, body, headers] of calls) {
    const refused = await post(
      url,
      provider,
      Array.isArray(body) ? body : { ...body, signature: undefined },
      basic('wrong'),
    );
    expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([401, 'Basic realm="segmail"']);
    for (const recorded of [1, 0])
      expect(await (await post(url, provider, body, headers)).json()).toEqual({ recorded, suppressed: recorded });
  }
  await post(url, 'mailgun', { signature, ...complained('u4') });
  expect((await post(url, 'postmark', [], basic('k'))).status).toBe(400);
  expect(await suppressed(segmail)).toEqual(
    ['bounce', 'bounce', 'complaint', 'complaint'].map((reason, index) => `u${index}@example.com ${reason}`),
  );
});

test('with no key set, no webhook is taken', async () => {
  const { url } = await readyAndServed('sqlite', people(1));
  for (const provider of ['ses', 'postmark', 'sendgrid', 'mailgun'])
    expect((await post(url, provider, {}, basic(''))).status).toBe(401);
});

test("an SNS subscription is confirmed at Amazon's own address and at no other", async () => {
  const { url } = await readyAndServed('sqlite', people(1), { webhookKey: 'k' });
  const [real, opened] = [fetch, [] as string[]];
  vi.stubGlobal('fetch', async (target, init) =>
    target.startsWith(url) ? real(target, init) : (opened.push(target), new Response()),
  );
  onTestFinished(() => void vi.unstubAllGlobals());
  const own = 'https://sns.eu-west-1.amazonaws.com/?Action=ConfirmSubscription';
  for (const SubscribeURL of [own, 'https://example.com/'])
    await post(url, 'ses', { Type: 'SubscriptionConfirmation', SubscribeURL }, basic('k'));
  expect(opened).toEqual([own]);
});
