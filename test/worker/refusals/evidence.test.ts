import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Random } from '../../../src/demo/random.js';
import { ALL, emails, open, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase, until } from '../../support/services.js';

const STOREDRV =
  '554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException.MapiExceptionShutoffQuotaExceeded';
const DAILY_LIMIT = '550 5.4.5 Daily user sending limit exceeded.';
const NO_USER = '550 5.1.1 No such user';
const GROUP = '550 5.7.133 RESOLVER.RST.SenderNotAuthenticatedForGroup; authentication required';

/** A relay that takes `count` mails, and then gives everyone the reply. */
function breaksAfter(count, at, reply) {
  let passed = 0;
  return (stage) => stage === at && ++passed > count && reply;
}

function refuses(at, replies) {
  return (stage, to) => stage === at && replies[to?.split('@')[0]];
}

/** What differs between the databases does not depend on the reply, so PostgreSQL gets a third of a table's rows. */
function rowsFor<Row>(kind, rows: Row[]) {
  return rows.filter((_, index) => kind === 'sqlite' || index % 3 === 2);
}

async function suppressed(segmail) {
  return (await segmail.segments.count(ALL)).excluded.suppressed ?? 0;
}

onEachDatabase('a refusal that everyone gets', (kind) => {
  test.each(
    rowsFor<any[]>(kind, [
      ['end', '550 5.2.1 This account is disabled', 0, {}],
      ['end', NO_USER, 10, {}],
      ['end', STOREDRV, 10, {}],
      ['end', DAILY_LIMIT, 10, { rate: '20/s', connections: 1 }],
      ['end', DAILY_LIMIT, 27, {}],
      ['end', DAILY_LIMIT, 29, {}],
      ['recipient', '550 Nicht heute', 29, {}],
      ['recipient', NO_USER, 0, {}],
      ['recipient', NO_USER, 26, {}],
      ['sender', '550 No', 29, {}],
    ]),
  )('at %s, "%s" from mail %i of 30, pauses the send and harms nobody', async (at, reply, start, options) => {
    const users = people(30);
    const { segmail, relay } = await readyToSend(kind, users, breaksAfter(start, at, reply), options);
    const paused = {
      state: 'paused',
      reason: expect.stringContaining(reply),
      counts: { sent: start, pending: 30 - start },
    };
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject(paused);
    expect(await segmail.campaigns.resume('news')).toMatchObject(paused);
    expect(await suppressed(segmail)).toBe(0);

    relay.behaviour = undefined;
    expect((await segmail.campaigns.resume('news')).state).toBe('finished');
    expect(relay.recipients()).toEqual(emails(users));
  });

  test('as silence after the content pauses the send before it has used up the audience', async () => {
    const { segmail } = await readyToSend(kind, people(100), breaksAfter(10, 'end', 'drop'), { connections: 2 });
    const { state, reason, counts } = await segmail.campaigns.send('news', ALL);
    expect({ state, reason }).toEqual({ state: 'paused', reason: expect.stringContaining('gives no answer') });
    expect(counts.pending).toBeGreaterThanOrEqual(84);
  });

  test('for a moment fails nobody', async () => {
    let offered = 0;
    const behaviour = (stage) => stage === 'recipient' && ++offered > 5 && offered <= 10 && NO_USER;
    const { segmail } = await readyToSend(kind, people(20), behaviour, { connections: 1 });
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({ state: 'finished', counts: { sent: 20 } });
  });

  test('does not hide an address that really is bad, once it is mended', async () => {
    const { segmail, relay } = await readyToSend(kind, people(5), breaksAfter(0, 'end', '554 Refused'));
    expect((await segmail.campaigns.send('news', ALL)).state).toBe('paused');
    relay.behaviour = refuses('recipient', { u0: NO_USER });
    expect(await segmail.campaigns.resume('news')).toMatchObject({ state: 'finished', counts: { sent: 4, failed: 1 } });
    expect(await suppressed(segmail)).toBe(1);
  });
});

onEachDatabase('a refusal of one recipient', (kind) => {
  test.each(
    rowsFor<any[]>(kind, [
      ['recipient', GROUP, 0, 0],
      ['recipient', GROUP, 50, 0],
      ['end', GROUP, 25, 0],
      ['end', GROUP, 49, 0],
      ['end', '550 5.7.26 Unauthenticated email is not accepted', 25, 0],
      [
        'recipient',
        '550 5.2.1 The user you are trying to contact is receiving mail at a rate that prevents additional messages from being delivered.',
        25,
        0,
      ],
      ['end', '554 Email address is not verified. The following identities failed the check: u50@example.com', 50, 0],
      ['end', NO_USER, 25, 0],
      ['recipient', NO_USER, 0, 1],
      ['recipient', NO_USER, 50, 1],
    ]),
  )('at %s, "%s" for number %i of 51, fails that one and suppresses %i', async (at, reply, index, expected) => {
    const { segmail, ledger } = await readyToSend(kind, people(51), refuses(at, { [`u${index}`]: reply }), {
      clock: stoppedClock(),
    });
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'finished',
      counts: { sent: 50, failed: 1 },
    });
    expect((await ledger())[`u${index}@example.com`]).toMatchObject({ state: 'failed', reply });
    expect(await suppressed(segmail)).toBe(expected);
  });

  test('that is the very last and says nothing clear waits, until later mail shows whose fault it is', async () => {
    const clock = stoppedClock();
    const { segmail, counts } = await readyToSend(kind, people(5), refuses('end', { u4: '554 No' }), { clock });
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'scheduled',
      reason: expect.stringContaining('"554 No"'),
      counts: { sent: 4, pending: 1 },
    });
    await segmail.campaigns.create({ name: 'other', subject: 'Other', body: 'Other' });
    await segmail.campaigns.send('other', 'email = "u0@example.com"');
    clock.pass(60_000);
    await segmail.runWorker({ untilIdle: true });
    expect(await counts()).toMatchObject({ sent: 4, failed: 1 });
  });

  test('after another, thirty times over, is got past by resuming', async () => {
    const bad = Object.fromEntries(people(30).map((_, index) => [`u${index}`, NO_USER]));
    const { segmail } = await readyToSend(kind, people(40), refuses('recipient', bad), { connections: 1 });
    let status: any = await segmail.campaigns.send('news', ALL);
    expect(status).toMatchObject({ state: 'paused', counts: { pending: 40 } });
    for (let resumed = 0; status.state === 'paused' && resumed < 4; resumed++)
      status = await segmail.campaigns.resume('news');
    expect(status).toMatchObject({ state: 'finished', counts: { sent: 10, failed: 30 } });
  });

  test('in three, from a relay that is slow to accept, does not look like a refusal of all', async () => {
    const behaviour = (stage, to) =>
      stage === 'end' ? sleep(100) : stage === 'recipient' && parseInt(to.slice(1)) % 3 === 0 && NO_USER;
    const { segmail } = await readyToSend(kind, people(90), behaviour, { connections: 40 });
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'finished',
      counts: { sent: 60, failed: 30 },
    });
  });
});

describe('a 4xx that lasts', () => {
  test('at the login, for used-up credits, pauses the send', async () => {
    const onAuth = (_, __, done) =>
      done(Object.assign(new Error('Authentication failed: Maximum credits exceeded'), { responseCode: 451 }));
    const { settings, relay } = await readyToSend('sqlite', people(3), undefined, { relay: { onAuth } });
    const segmail = open({ ...settings, smtpUrl: `smtp://me:secret@127.0.0.1:${relay.port}` });
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'paused',
      reason: expect.stringContaining('451 Authentication failed: Maximum credits exceeded'),
      counts: { pending: 3 },
    });
  });

  test.each([
    ['recipient', '454 4.7.1 <u0@example.com>: Relay access denied', 5_000],
    ['end', '451 Nicht jetzt', 200_000],
    ['recipient', '452 4.2.2 Mailbox full', 200_000],
  ])('at %s, "%s", shows in the status and the log, and then pauses the send', async (at, reply, stepMs) => {
    const [clock, warnings] = [stoppedClock(), [] as any[]];
    const { segmail, ledger } = await readyToSend('sqlite', people(2), breaksAfter(0, at, reply), { clock });
    const log = { debug() {}, info() {}, error() {}, warn: (fields) => warnings.push(fields) };
    let result;
    const sending = segmail.campaigns.send('news', ALL, { log }).then((status) => (result = status));
    await until(async () => (await segmail.campaigns.status('news')).reason === reply);
    for (let tries = 1; !result; tries++) {
      const waiting = async () =>
        Object.values<any>(await ledger()).every(({ state, attempts }) => state === 'pending' && attempts >= tries);
      await until(async () => result || (await waiting()));
      clock.pass(stepMs);
    }
    expect(await sending).toMatchObject({
      state: 'paused',
      reason: expect.stringContaining(reply),
      counts: { pending: 2 },
    });
    expect(warnings).toContainEqual(expect.objectContaining({ reply: reply.replace('u0@', '…@') }));
  });
});

const WORDS = [
  'No such user',
  'Mailbox full',
  'Account disabled',
  'Sender rejected',
  'Spam',
  'Domain not found',
  'Nej',
  '',
];
const STATUSES = [
  '5.1.1',
  '5.1.2',
  '5.1.10',
  '5.2.1',
  '5.2.2',
  '5.2.3',
  '5.4.5',
  '5.6.7',
  '5.7.1',
  '5.7.26',
  '5.0.0',
  '',
];
const CASES = Number(process.env.REFUSAL_CASES ?? 16);

onEachDatabase('whatever the reply, the stage and the start', (kind) => {
  test.each(Array.from({ length: kind === 'sqlite' ? CASES : Math.ceil(CASES / 4) }, (_, index) => index))(
    'nobody is harmed by a refusal that all others get too (%i)',
    async (index) => {
      const random = new Random(Number(process.env.TEST_SEED ?? 1) * 1_000 + index + (kind === 'sqlite' ? 0 : CASES));
      const below = (limit) => Math.floor(random.next() * limit);
      const count = 2 + below(40);
      // Half of the starts are near the end, where least is left to learn from.
      const start = random.next() < 0.5 ? below(count - 1) : Math.max(0, count - 2 - below(5));
      const at = random.pick(['sender', 'recipient', 'end']);
      const reply = [random.pick([550, 551, 552, 553, 554]), random.pick(STATUSES), random.pick(WORDS), '.']
        .filter(Boolean)
        .join(' ');
      const [broken, jitter] = [breaksAfter(start, at, reply), new Random(index)];
      const behaviour = async (stage) => (await sleep(jitter.next() * 4), broken(stage));
      const { segmail, relay } = await readyToSend(kind, people(count), behaviour, {
        connections: random.pick([1, 3, 10]),
      });
      const about = JSON.stringify({ count, start, at, reply });

      expect(await segmail.campaigns.send('news', ALL, { chunkSize: random.pick([4, 500]) }), about).toMatchObject({
        state: 'paused',
        reason: expect.stringContaining(reply),
        counts: { sent: start, pending: count - start, failed: 0 },
      });
      expect(await suppressed(segmail), about).toBe(0);
      relay.behaviour = undefined;
      await segmail.campaigns.resume('news');
      expect(relay.recipients(), about).toEqual(emails(people(count)));
    },
  );
});
