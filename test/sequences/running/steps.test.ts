import Sqlite from 'better-sqlite3';
import { expect, test, vi } from 'vitest';
import { ALL, collect, csvFile, DAY, open, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { latch } from '../../support/relay.js';
import { arrivals, CART, HOUR, mail, MINUTE, rowsOf } from '../../support/sequences.js';
import { emptyDatabase, onEachDatabase, until } from '../../support/services.js';

async function running(kind, definition, options = {}, users = people(3), behaviour?) {
  const clock = stoppedClock();
  const ready = await readyToSend(kind, users, behaviour, { clock, ...options });
  const { segmail, relay, settings } = ready;
  await segmail.sequences.start(definition);
  let told = 0;
  return {
    ...ready,
    clock,
    happen: (user, type, more = {}) =>
      segmail.events.record([{ email: `${user}@example.com`, type, at: clock(), ...more }]),
    /** Lets time pass, runs a worker, and gives the mail that is new. */
    async after(ms) {
      clock.pass(ms);
      await segmail.runWorker({ untilIdle: true });
      const fresh = arrivals(relay).slice(told);
      told += fresh.length;
      return fresh.sort();
    },
    entries: async () =>
      (await rowsOf(settings.db, 'entries')).map(({ state, reason }) => (reason ? `${state}: ${reason}` : state)),
    reasons: async (name) =>
      (await collect(segmail.campaigns.recipients(name))).map(({ state, reason }) => reason ?? state),
  };
}

onEachDatabase('a sequence', (kind) => {
  test('mails each step once, counting from the step before, until its user exits', async () => {
    const { segmail, happen, after, entries } = await running(kind, CART);
    for (const user of ['u0', 'u1', 'u2']) await happen(user, 'checkout');
    expect(await after(HOUR - 1)).toEqual([]);
    await happen('u0', 'order');
    expect(await after(HOUR)).toEqual(['u1 cart-1', 'u2 cart-1']);
    await happen('u1', 'order');
    expect(await after(DAY - 1)).toEqual([]);
    expect(await after(1)).toEqual(['u2 cart-2']);
    expect(await after(DAY)).toEqual([]);
    expect((await entries()).sort()).toEqual(['exited: exit', 'exited: exit', 'finished']);
    expect((await segmail.campaigns.status('cart-1')).state).toBe('ongoing');
  });

  test('sends steps with no delay in order, and shows each its own trigger', async () => {
    const steps = ['a', 'b', 'c'].map((name) => ({
      campaign: mail(name, `${name}:{% for item in event.items %} {{ item.name }}{% endfor %}`),
    }));
    const { happen, after, relay } = await running(kind, {
      ...CART,
      trigger: { event: 'checkout', where: 'total >= 20' },
      steps,
    });
    await happen('u0', 'checkout', { properties: { total: 20, items: [{ name: 'Mug' }, { name: '<b>Tea' }] } });
    await happen('u1', 'checkout', { properties: { total: 19 } });
    await after(0);
    expect(arrivals(relay)).toEqual(['u0 a', 'u0 b', 'u0 c']);
    expect((await relay.parsed(2)).html).toContain('c: Mug &lt;b&gt;Tea');
  });

  test('enters a user again only once they are out, even if no worker saw them leave', async () => {
    const { happen, after, clock, entries } = await running(kind, CART);
    for (const type of ['checkout', 'checkout', 'order', 'checkout']) {
      await happen('u0', type);
      clock.pass(MINUTE);
    }
    expect(await after(HOUR)).toEqual(['u0 cart-1']);
    expect(await entries()).toEqual(['exited: exit', 'passed_over: already inside', 'inside']);
    expect(await after(DAY)).toEqual(['u0 cart-2']);
    await happen('u0', 'checkout');
    expect(await after(HOUR)).toEqual(['u0 cart-1']);
  });

  test('keeps `again` between entries, and takes an event as the exit of the one before it', async () => {
    const { happen, after } = await running(kind, {
      ...CART,
      exit: { event: 'checkout' },
      again: '7d',
      steps: CART.steps.slice(0, 1),
    });
    await happen('u0', 'checkout');
    expect(await after(HOUR)).toEqual(['u0 cart-1']);
    await happen('u0', 'checkout');
    expect(await after(7 * DAY - HOUR)).toEqual([]);
    await happen('u0', 'checkout');
    await happen('u1', 'checkout');
    expect(await after(MINUTE)).toEqual([]);
    await happen('u1', 'checkout');
    expect(await after(HOUR)).toEqual(['u0 cart-1']);
  });

  test('mails for no trigger from before its start or from long ago, and for none twice', async () => {
    const { segmail, after, clock, happen } = await running(kind, { ...CART, steps: [{ campaign: mail('now') }] });
    const row = (user, ago) => ({
      email: `${user}@example.com`,
      type: 'checkout',
      at: new Date(clock() - ago).toISOString(),
    });
    await segmail.events.import(csvFile([row('u0', MINUTE)]));
    expect(await after(2 * DAY)).toEqual([]);
    const rows = [row('u1', DAY + 1_000), row('u2', DAY - HOUR)];
    await segmail.events.import(csvFile(rows));
    expect(await after(0)).toEqual(['u2 now']);
    await segmail.events.import(csvFile(rows));
    expect(await after(0)).toEqual([]);
    await happen('u0', 'checkout');
    expect(await after(DAY + 1)).toEqual([]);
  });

  test('skips a step that an outage has made too late, and goes on with those that are not', async () => {
    const steps = [CART.steps[0], { after: '7d', campaign: mail('cart-2') }];
    const { happen, after, reasons } = await running(kind, { ...CART, steps });
    await happen('u0', 'checkout');
    await after(0);
    expect(await after(4 * DAY)).toEqual([]);
    expect(await reasons('cart-1')).toEqual(['too late']);
    expect(await after(3 * DAY + HOUR)).toEqual(['u0 cart-2']);
  });

  test("skips one mail for a step's condition, and ends the entry for its own or for a no", async () => {
    const steps = [{ ...CART.steps[0], where: 'email != "u0@example.com"' }, CART.steps[1]];
    const { segmail, happen, after, entries } = await running(
      kind,
      { ...CART, where: 'count(refund) = 0', steps },
      {},
      people(4),
    );
    await happen('u3', 'refund');
    for (const user of ['u0', 'u1', 'u2', 'u3']) await happen(user, 'checkout');
    expect(await after(HOUR)).toEqual(['u1 cart-1', 'u2 cart-1']);
    await happen('u1', 'refund');
    await segmail.users.unsubscribe('u2@example.com');
    expect(await after(DAY)).toEqual(['u0 cart-2']);
    expect((await entries()).sort()).toEqual(['exited: count(refund) = 0', 'exited: unsubscribed', 'finished']);
  });

  test('waits for a user to verify their address', async () => {
    const { segmail, happen, after } = await running(kind, CART, {}, [
      { email: 'u0@example.com', email_verified_at: '' },
      ...people(2).slice(1),
    ]);
    await happen('u0', 'checkout');
    expect(await after(2 * HOUR)).toEqual([]);
    await segmail.users.import(csvFile(people(1)));
    expect(await after(0)).toEqual(['u0 cart-1']);
  });

  test.each([
    ['1/d', ['u0 cart-1'], 'sent'],
    ['1/7d', [], 'frequency_cap'],
  ])('under a cap of %s waits for it, if it ends in time', async (frequencyCap, expected, reason) => {
    const { segmail, happen, after, reasons } = await running(kind, CART, { frequencyCap }, people(1));
    await segmail.campaigns.send('news', ALL);
    await after(0);
    await happen('u0', 'checkout');
    expect([...(await after(HOUR)), ...(await after(23 * HOUR))]).toEqual([]);
    expect(await after(1)).toEqual(expected);
    expect(await reasons('cart-1')).toEqual([reason]);
  });

  test('puts a step off in quiet hours, and heeds an exit that comes meanwhile', async () => {
    const { happen, after } = await running(kind, CART, { quietHours: '12:30-18:00' });
    for (const user of ['u0', 'u1']) await happen(user, 'checkout');
    expect(await after(HOUR)).toEqual([]);
    await happen('u1', 'order');
    expect(await after(5 * HOUR)).toEqual(['u0 cart-1']);
  });

  test('heeds an exit that comes while the relay is slow', async () => {
    const [reached, held] = [latch(), latch()];
    const slow = (stage) => stage === 'recipient' && (reached.open(), held.opened);
    const { happen, after, reasons } = await running(kind, CART, {}, people(1), slow);
    await happen('u0', 'checkout');
    const working = after(HOUR);
    await reached.opened;
    await happen('u0', 'order');
    setTimeout(held.open, 700);
    expect(await working).toEqual([]);
    expect(await reasons('cart-1')).toEqual(['exit']);
  });

  test('holds the same users out of every step, and splits the others between variants', async () => {
    const variants = [{ name: 'a' }, { name: 'b', subject: 'other' }];
    const steps = [{ campaign: { ...mail('one'), variants } }, { campaign: mail('two') }];
    const { segmail, after, clock, ledger } = await running(kind, { ...CART, steps, holdout: 30 }, {}, people(60));
    await segmail.events.record(people(60).map(({ email }) => ({ email, type: 'checkout', at: clock() })));
    await after(0);
    const [one, two] = [Object.values<any>(await ledger('one')), Object.values<any>(await ledger('two'))];
    expect(two.map(({ state }) => state)).toEqual(one.map(({ state }) => state));
    expect(new Set(one.map(({ state, variant }) => `${state} ${variant}`))).toEqual(
      new Set(['held_out holdout', 'sent a', 'sent b']),
    );
  });

  test('goes on after a step that the relay refuses, and never sends that one afterwards', async () => {
    const { segmail, happen, after, relay, reasons } = await running(
      kind,
      CART,
      {},
      people(1),
      (stage) => stage === 'recipient' && '552 5.2.2 Full',
    );
    await happen('u0', 'checkout');
    await after(HOUR);
    relay.behaviour = undefined;
    expect(await after(DAY)).toEqual(['u0 cart-2']);
    await segmail.campaigns.retry('cart-1', { failed: true });
    expect(await reasons('cart-1')).toEqual(['a later step has gone']);
  });

  test('goes on in a copy of the database, and not in both', async () => {
    const { segmail, settings, happen, after, relay } = await running(kind, CART);
    await happen('u0', 'checkout');
    await after(0);
    const db = await emptyDatabase('sqlite');
    await segmail.copyTo(db);
    expect(await after(HOUR)).toEqual([]);
    await open({ ...settings, db }).runWorker({ untilIdle: true });
    expect(arrivals(relay)).toEqual(['u0 cart-1']);
  });

  test('forgets the event of a user who is erased', async () => {
    const { segmail, happen, after, entries } = await running(kind, CART);
    await happen('u0', 'checkout');
    await after(0);
    await segmail.users.erase('u0@example.com');
    expect([await after(HOUR), await entries()]).toEqual([[], []]);
  });

  test('enters each of more triggers than a batch holds once, with three workers racing', async () => {
    const steps = [{ campaign: mail('one') }, { campaign: mail('two') }];
    const { segmail, settings, relay, clock } = await running(kind, { ...CART, steps }, {}, people(600));
    const stop = new AbortController();
    const workers = [0, 1, 2].map(() => open(settings).runWorker({ signal: stop.signal }));
    await segmail.events.record(people(600).map(({ email }) => ({ email, type: 'checkout', at: clock() })));
    await until(() => relay.mails.length >= 1_200, 80_000);
    stop.abort();
    await Promise.all(workers);
    const order = new Map<string, number>(arrivals(relay).map((line, index) => [line, index]));
    expect([order.size, relay.mails.length]).toEqual([1_200, 1_200]);
    expect(people(600).filter((_, index) => !(order.get(`u${index} one`)! < order.get(`u${index} two`)!))).toEqual([]);
  });
});

test('looking for triggers and exits reads no event from before the first start', async () => {
  const { happen, after, settings } = await running('sqlite', CART);
  await happen('u0', 'checkout');
  const prepare = vi.spyOn(Sqlite.prototype, 'prepare');
  await after(MINUTE);
  const looks = prepare.mock.calls.map(([text]) => text).filter((text) => /from "events" join/.test(text));
  prepare.mockRestore();
  const client = new Sqlite(settings.db, { readonly: true });
  const firstSteps = looks.map(
    (text) => client.prepare<any[], any>(`explain query plan ${text}`).get(text.match(/\?/g)!.map(() => 1)).detail,
  );
  client.close();
  expect(firstSteps).toEqual(
    Array(2).fill(expect.stringMatching(/^SEARCH events USING INDEX events_by_time \(type=\? AND at>/)),
  );
});

onEachDatabase('a sequence that a rule triggers', (kind) => {
  const WELCOME = { name: 'pro', trigger: { enters: 'subscription_tier = pro' }, steps: [{ campaign: mail('hello') }] };
  const tiers = (...names) => people(names.length, (index) => ({ subscription_tier: names[index] }));

  test.each([
    [undefined, []],
    ['1h', ['u1 hello']],
  ])('enters who comes to match it after the start, with again: %s', async (again, secondTime) => {
    const { segmail, after } = await running(kind, { ...WELCOME, again }, {}, tiers('pro', 'free', 'free'));
    const become = (...names) => segmail.users.import(csvFile(tiers(...names)));
    await become('pro', 'pro', 'free');
    expect(await after(MINUTE)).toEqual(['u1 hello']);
    expect(await after(2 * HOUR)).toEqual([]);
    await become('pro', 'free', 'free');
    await after(MINUTE);
    await become('pro', 'pro', 'free');
    expect(await after(MINUTE)).toEqual(secondTime);
  });

  test('does not enter those who came to match at some time in a long outage', async () => {
    const { segmail, after } = await running(kind, WELCOME, {}, tiers('free', 'free'));
    await segmail.users.import(csvFile(tiers('pro', 'free')));
    expect(await after(5 * DAY)).toEqual([]);
    await segmail.users.import(csvFile(tiers('pro', 'pro')));
    expect(await after(HOUR)).toEqual(['u1 hello']);
  });

  test('does not enter for old events that are imported', async () => {
    const { happen, after, clock } = await running(kind, { ...WELCOME, trigger: { enters: 'count(order) >= 1' } });
    await happen('u0', 'order', { at: clock() - 90 * DAY });
    await happen('u1', 'order');
    expect(await after(MINUTE)).toEqual(['u1 hello']);
  });

  test('enters someone who also matched it a day ago, but not in between', async () => {
    const { happen, after } = await running(kind, {
      ...WELCOME,
      trigger: { enters: 'count(order, 1h) > 0' },
      again: '1h',
    });
    await happen('u0', 'order');
    expect([await after(0), await after(DAY + 30 * MINUTE)]).toEqual([['u0 hello'], []]);
    await happen('u0', 'order');
    expect(await after(0)).toEqual(['u0 hello']);
  });

  test('mails on each birthday', async () => {
    const users = people(2, (index) => ({ birthday: ['1990-01-09', '1990-07-01'][index] }));
    const { after } = await running(
      kind,
      { ...WELCOME, trigger: { enters: 'anniversary(attr.birthday)' }, again: '300d' },
      {},
      users,
    );
    expect(await after(5 * DAY)).toEqual(['u0 hello']);
    expect(await after(HOUR)).toEqual([]);
    expect(await after(DAY)).toEqual([]);
    expect(await after(364 * DAY)).toEqual(['u0 hello']);
  });
});
