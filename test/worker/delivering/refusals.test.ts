import { expect, test } from 'vitest';
import { ALL, emails, open, people, readyToSend } from '../../support/installation.js';
import { startRelay } from '../../support/relay.js';
import { onEachDatabase, until } from '../../support/services.js';

onEachDatabase('a relay that refuses', (kind) => {
  test('for now, at any stage, fails nobody', async () => {
    const replies = {
      connect: ['421 4.3.2 Too busy', 'drop'],
      sender: ['451 4.3.0 Later', '454 4.7.0 Throttling failure', 'drop'],
      recipient: ['451 4.7.1 Greylisted', '421 4.7.0 Slow down', 'drop'],
      data: [],
      end: ['451 4.3.0 Queue file write error'],
    };
    const { segmail, relay } = await readyToSend(kind, people(20), (stage) => replies[stage].shift());
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({ state: 'finished', counts: { sent: 20 } });
    expect(relay.recipients()).toEqual(emails(people(20)));
  });

  test('more than a few mails on one connection gets each mail once', async () => {
    const onMailFrom = (_, session, done) =>
      done(session.transaction > 3 ? Object.assign(new Error('Too many messages'), { responseCode: 421 }) : undefined);
    const { segmail, relay } = await readyToSend(kind, people(40), undefined, { relay: { onMailFrom } });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(emails(people(40)));
  });

  test('more than two connections is sent to over those two', async () => {
    const { segmail, relay } = await readyToSend(kind, people(100), undefined, { relay: { maxClients: 2 } });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(emails(people(100)));
  });

  test('an address that does not exist has it failed and suppressed, and any other refusal suppresses nobody', async () => {
    const replies = {
      'u0@example.com': '550 5.1.1 No such user',
      'u1@example.com': '552 5.2.2 Mailbox full',
      'u2@example.com': '550 5.7.1 Not wanted',
    };
    const { segmail, relay, ledger } = await readyToSend(
      kind,
      people(4),
      (stage, to) => stage === 'recipient' && replies[to!],
    );
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'finished',
      counts: { sent: 1, failed: 3 },
    });
    expect((await ledger())['u0@example.com'].reply).toBe('550 5.1.1 No such user');
    expect((await segmail.segments.count(ALL)).excluded).toEqual({ suppressed: 1 });

    relay.behaviour = undefined;
    expect(await segmail.campaigns.retry('news', { failed: true })).toMatchObject({
      retried: 3,
      counts: { sent: 3, skipped: 1 },
    });
    expect(relay.recipients()).toEqual(emails(people(4).slice(1)));
  });

  test.each([
    ['end', '550 5.7.26 Unauthenticated email is not accepted'],
    ['sender', '553 5.7.1 Sender address rejected'],
    ['recipient', '554 5.7.1 Relay access denied'],
    ['end', '554 Message refused'],
  ])('all our mail (at %s: %s) pauses the send, and nobody is failed or suppressed', async (at, reply) => {
    const { segmail, relay } = await readyToSend(kind, people(60), (stage) => stage === at && reply);
    const paused = await segmail.campaigns.send('news', ALL);
    expect(paused).toMatchObject({ state: 'paused', reason: expect.stringContaining(reply), counts: { pending: 60 } });
    expect((await segmail.segments.count(ALL)).sendable).toBe(60);

    relay.behaviour = undefined;
    await segmail.campaigns.resume('news');
    expect(relay.recipients()).toEqual(emails(people(60)));
  });

  test('our password pauses the send, and the reason does not hold the password', async () => {
    const onAuth = ({ password }, _, done) =>
      password === 'right' ? done(null, { user: 'me' }) : done(new Error(`Bad password ${password}`));
    const { settings, relay } = await readyToSend(kind, people(3), undefined, {
      relay: { onAuth, authOptional: false },
    });
    const as = (password) => open({ ...settings, smtpUrl: `smtp://me:${password}@127.0.0.1:${relay.port}` }).campaigns;
    const { state, reason } = await as('hunter2').send('news', ALL);
    expect({ state, reason }).toEqual({ state: 'paused', reason: expect.stringContaining('535 Bad password …') });
    expect((await as('right').resume('news')).counts.sent).toBe(3);
  });

  test('to answer after the whole mail leaves it unknown, and only a retry resends it, with the same Message-ID', async () => {
    const { segmail, relay } = await readyToSend(kind, people(1), (stage) => stage === 'end' && 'drop');
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({ state: 'finished', counts: { unknown: 1 } });
    relay.behaviour = undefined;
    await segmail.campaigns.send('news', ALL);
    await segmail.campaigns.retry('news', { failed: true });
    expect(relay.mails).toHaveLength(1);
    expect((await segmail.segments.count('received(news, 1d)')).matched).toBe(1);

    await segmail.campaigns.retry('news', { unknown: true });
    expect((await relay.parsed(1)).messageId).toBe((await relay.parsed(0)).messageId);
  });

  test('to answer before it has the mail is timed out, and the mail goes later', async () => {
    let stalls = 1;
    const { settings, relay } = await readyToSend(
      kind,
      people(1),
      (stage) => stage === 'recipient' && stalls-- > 0 && new Promise(() => undefined),
    );
    const { counts } = await open({ ...settings, smtpUrl: `${relay.url}?timeout=1` }).campaigns.send('news', ALL);
    expect([counts.sent, relay.mails.length]).toEqual([1, 1]);
  });

  test('one domain does not hold up the others', async () => {
    const users = people(300, (index) => ({ email: `u${index}@${index < 200 ? 'slow' : 'quick'}.example` }));
    const { segmail, relay, counts } = await readyToSend(
      kind,
      users,
      (stage, to) => stage === 'recipient' && to!.includes('slow') && '451 4.7.28 Rate limited',
    );
    const sending = segmail.campaigns.send('news', ALL, { chunkSize: 50 });
    await until(async () => (await counts()).sent === 100);
    expect(await segmail.campaigns.status('news')).toMatchObject({
      state: 'sending',
      reason: '451 4.7.28 Rate limited',
    });
    relay.behaviour = undefined;
    await sending;
    expect(relay.recipients()).toEqual(emails(users));
  });

  test('connections for a while is waited for by a worker, and the status says why', async () => {
    const { segmail, relay } = await readyToSend(kind, people(5));
    const stop = new AbortController();
    const working = segmail.runWorker({ signal: stop.signal });
    await until(async () => (await segmail.campaigns.status('news')).workers === 1);
    await relay.close();
    await segmail.campaigns.send('news', ALL, { wait: false });
    await until(async () => (await segmail.campaigns.status('news')).reason?.includes('ECONNREFUSED'));
    const again = await startRelay(undefined, { port: relay.port });
    await segmail.campaigns.watch('news');
    stop.abort();
    await working;
    expect(again.recipients()).toEqual(emails(people(5)));
  });
});
