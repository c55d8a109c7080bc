import { expect, test } from 'vitest';
import { Random } from '../../src/demo/random.js';
import { SEED } from '../support/arbitraries.js';
import { csvFile, DAY, open, people, SENDER, stoppedClock } from '../support/installation.js';
import { liveRun } from '../support/live-run.js';
import { startRelay } from '../support/relay.js';
import { emptyDatabase, onEachDatabase } from '../support/services.js';

const SINCE = Date.parse('2027-01-04T00:00:00Z');
const UNTIL = SINCE + 3 * DAY;
// Everything happens on this grid, so that triggers, exits and steps often meet in one moment.
const TICK = DAY / 4;
const USERS = 24;
const CASES = Number(process.env.REPLAY_CASES ?? 6);

function randomCase(random: Random) {
  const pick = (...values) => random.pick(values);
  const tick = (from) => SINCE + TICK * (from + Math.floor(random.next() * (13 - from)));
  const rule = () =>
    pick(
      ...[undefined, undefined, 'count(visit, 12h) = 0', 'sum(order.total) < 60', 'country = DE', 'eligible'],
      ...['not received(cart, 1d)', 'sent(step-0, 12h)', 'not sent(step-1)', 'mails(2d) < 2'],
      'count(order, since last(checkout)) = 0',
    );
  const enters = pick(
    'count(checkout, 12h) > 0',
    'country = DE and last(visit) older than 12h',
    'not received(cart, 12h) and count(order) > 0',
  );
  const input = {
    name: 'cart',
    trigger: pick({ event: 'checkout' }, { event: 'checkout', where: 'total >= 20' }, { enters }),
    where: pick(undefined, rule()),
    exit: pick(
      undefined,
      { event: 'order' },
      { event: 'order', where: 'total > 10' },
      { event: 'checkout' },
      { where: 'count(order, 1d) > 0' },
    ),
    steps: [0, 1, 2].slice(0, pick(2, 3)).map((index) => ({
      after: pick(0, '6h', '6h', '12h', '1d'),
      where: rule(),
      campaign: { name: `step-${index}`, type: pick('cart', 'cart', 'tips'), subject: 'Hello', body: 'Hi' },
    })),
    again: pick(undefined, 0, '1d'),
    holdout: pick(undefined, 25),
    max_age: pick('6h', '1d'),
    max_delay: pick('6h', '1d', '3d'),
    quiet_hours: pick('none', '17-06'),
  };
  const users = people(USERS, () => ({
    country: pick('DE', 'DE', 'FR'),
    timezone: pick('UTC', 'Asia/Dhaka'),
    is_suspended: random.chance(0.05),
    unsubscribed_types: pick('', '', '', 'tips'),
    ...(random.chance(0.2) && { email_verified_at: '' }),
  }));
  const some = (most, make) =>
    users.flatMap(({ email }) => Array.from({ length: random.next() * (most + 1) }, () => ({ email, ...make() })));
  return {
    ...{ input, users, frequencyCap: pick('', '', '1/12h', '2/2d') },
    events: some(8, () => ({
      type: pick('checkout', 'checkout', 'order', 'visit'),
      at: new Date(tick(-3)).toISOString(),
      total: pick(5, 20, 50),
    })),
    history: some(1, () => ({ campaign_type: pick('cart', 'news'), sent_at: new Date(tick(-3)).toISOString() })),
    verifying: users.filter((user) => !user.email_verified_at).map(({ email }) => ({ email, at: tick(1) })),
    unsubscribing: users.filter(() => random.chance(0.2)).map(({ email }) => ({ email, at: tick(1) })),
  };
}

onEachDatabase('a replay of random events', (kind) => {
  const cases = Array.from(
    { length: kind === 'sqlite' ? CASES : CASES / 3 },
    (_, index) => SEED * 1_000 + index + (kind === 'sqlite' ? 0 : 500),
  );

  test.each(cases)('equals a live run, with the seed %i', async (seed) => {
    const { input, users, frequencyCap, events, history, verifying, unsubscribing } = randomCase(new Random(seed));
    const [relay, clock] = [await startRelay(undefined, { keepContent: false }), stoppedClock('2027-02-01')];
    const settings = { ...SENDER, env: {}, db: await emptyDatabase(kind), smtpUrl: relay.url, clock, frequencyCap };
    const segmail = open(settings);
    // Rules do not see what is dated after the clock.
    await segmail.users.import(csvFile(users));
    await segmail.events.import(csvFile(events));
    await segmail.history.import(csvFile(history));
    clock.pass(SINCE - 1 - clock());
    await segmail.sequences.start(input);

    const live = liveRun(segmail, settings.db, clock);
    const ticks = Array.from({ length: 13 }, (_, index) => SINCE + index * TICK);
    const byRule = 'enters' in input.trigger;
    await live.run(
      ticks.flatMap((time) => (byRule ? [time, time + 1] : time)),
      UNTIL,
      {
        windows: byRule ? [2 * TICK] : [],
        async before(now) {
          for (const { email } of verifying.filter(({ at }) => at === now))
            await segmail.users.upsert({ email, email_verified_at: new Date(now) });
          for (const { email } of unsubscribing.filter(({ at }) => at === now)) await segmail.users.unsubscribe(email);
        },
      },
    );

    const replay = await segmail.sequences.dryRun(input, { since: SINCE - 1 });
    const [entries, file] = [await live.entries(), JSON.stringify({ ...input, frequencyCap })];
    for (const { steps, ...sample } of replay.samples) {
      const mailed = steps.filter(({ state }) => state !== 'skipped').map(({ reason: _reason, ...step }) => step);
      expect(
        entries.filter(({ email }) => email === sample.email),
        file,
      ).toContainEqual({ ...sample, steps: mailed });
    }
    expect(replay, file).toMatchObject(await live.totals(input.steps.map(({ campaign }) => campaign.name)));
    expect(replay.steps.reduce((sum, { mails }) => sum + mails, 0)).toBe(relay.mails.length);
  });
});
