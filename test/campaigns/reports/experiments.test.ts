import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { compareArms } from '../../../src/campaigns/reports/statistics.js';
import { ROOT } from '../../support/cli.js';
import { ALL, collect, DAY, NEWS, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const VARIANTS = [
  { name: 'a', subject: 'A' },
  { name: 'b', subject: 'B', from: 'Bo <bo@example.com>', body: 'Body B' },
];
const FINAL = { open: false, comparisons: 1 };

test('over 100,000 users the shares are within half a point of their weights, and two campaigns split independently', async () => {
  const { segmail, settings } = await readyToSend('sqlite', people(100_000));
  const variants = [
    { name: 'a', weight: 5 },
    { name: 'b', weight: 3 },
    { name: 'c', weight: 2 },
  ];
  for (const [name, holdout] of [
    ['news', undefined],
    ['other', 10],
  ] as const) {
    await segmail.campaigns.create({ ...NEWS, name, subject: name, variants, holdout });
    await segmail.campaigns.send(name, ALL, { wait: false });
  }
  const db = new Sqlite(settings.db, { readonly: true });
  const pairs: any[] = db
    .prepare(
      `select x.variant as first, y.variant as second, count(*) / 1000.0 as share from deliveries x
      join deliveries y on y.campaign_id = (select max(id) from campaigns) and y.user_id = x.user_id where x.campaign_id = 1 group by 1, 2`,
    )
    .all();
  db.close();
  const expected = { first: { a: 50, b: 30, c: 20 }, second: { a: 45, b: 27, c: 18, holdout: 10 } };
  for (const [side, shares] of Object.entries(expected))
    for (const [name, share] of Object.entries(shares))
      expect(pairs.reduce((sum, pair) => sum + (pair[side] === name ? pair.share : 0), 0)).toBeCloseTo(share, 0);
  for (const { first, second, share } of pairs)
    expect(share).toBeCloseTo((expected.first[first] * expected.second[second]) / 100, 0);
});

onEachDatabase('an experiment', (kind) => {
  test('mails each variant, holds users out only after the same check, and reports the lift', async () => {
    const clock = stoppedClock();
    const { segmail, relay, ledger } = await readyToSend(
      kind,
      people(300, (index) => ({ country: index % 3 ? 'US' : 'DE' })),
      undefined,
      { clock },
    );
    const { campaigns } = segmail;
    await campaigns.create({ ...NEWS, variants: VARIANTS, holdout: 30, goal: 'purchase' });
    const dryRun = await campaigns.dryRun('news', ALL);
    await campaigns.send('news', ALL, { wait: false });
    const [gone, ...held] = Object.values(await ledger()).filter(({ variant }) => variant === 'holdout');
    await segmail.users.unsubscribe(gone.email);
    const { counts } = await campaigns.resume('news');
    expect(counts).toMatchObject({ sent: dryRun.sendable, held_out: dryRun.excluded.held_out! - 1, skipped: 1 });
    expect((await campaigns.send('news', ALL)).planned).toBe(0);
    const rows = await ledger();
    for (const { to, raw } of relay.mails)
      expect(raw).toMatch(
        rows[to].variant === 'a' ? /^From: "Shop".*Subject: A\r.*Hi/s : /^From: "Bo".*Subject: B\r.*Body B/s,
      );
    expect((await segmail.segments.count('received(news)')).matched).toBe(relay.mails.length);

    const b = Object.values(rows).filter(({ variant }) => variant === 'b');
    const buys = (users, after) => users.map(({ email }) => ({ email, type: 'purchase', at: clock() + after }));
    await segmail.events.record([
      ...buys(b, DAY),
      ...buys(b, 2 * DAY),
      ...buys(held.slice(0, 9), DAY),
      ...buys(held, -1),
      ...buys(held, 8 * DAY),
    ]);
    expect((await campaigns.report('news')).comparisons.map(({ verdict }) => verdict)).toEqual(
      Array(4).fill('too early to tell'),
    );
    clock.pass(9 * DAY);
    const report = await campaigns.report('news');
    expect(report).toMatchObject({
      holdout: { users: held.length, goal: 9, delivered: 0 },
      variants: [
        { name: 'a', goal: 0 },
        { name: 'b', goal: b.length },
      ],
    });
    expect(report.countries.map(({ name }) => name)).toEqual(['US', 'DE']);
    expect(report.comparisons[2]).toMatchObject({
      arm: 'b',
      base: 'holdout',
      lift: expect.closeTo(100 - 900 / held.length),
      verdict: 'better',
    });
  });

  test('with a test sends to a share, waits, and sends the winner to the others', async () => {
    const clock = stoppedClock();
    const { segmail, relay } = await readyToSend(kind, people(100), undefined, { clock });
    const { campaigns } = segmail;
    await campaigns.create({ ...NEWS, variants: VARIANTS, test: { share: 30, wait: '4h' } });
    expect(await campaigns.send('news', ALL)).toMatchObject({
      state: 'scheduled',
      nextAt: new Date(clock() + DAY / 6),
    });
    const tested = await collect(campaigns.recipients('news', { status: 'sent' }));
    expect(tested.length).toBeLessThan(50);
    const { email } = tested.find(({ variant }) => variant === 'b')!;
    await segmail.events.record({ email, type: 'click', at: clock() + 1, properties: { campaign: 'news' } });
    clock.pass(DAY / 6);
    await segmail.runWorker({ untilIdle: true });
    await segmail.users.upsert({ email: 'late@example.com', email_verified_at: clock() });
    expect(await campaigns.send('news', ALL)).toMatchObject({ state: 'finished', winner: 'b', counts: { sent: 101 } });
    expect(relay.mails.slice(tested.length).filter(({ raw }) => raw.includes('Body B'))).toHaveLength(
      101 - tested.length,
    );
    expect((await campaigns.report('news')).rollout?.users).toBe(101 - tested.length);
  });
});

test('the winback examples are ready to send', async () => {
  const { segmail } = await readyToSend('sqlite', people(1));
  for (const name of ['winback', 'winback-reminder']) {
    await segmail.campaigns.create(`${ROOT}examples/campaigns/${name}.md`);
    expect((await segmail.campaigns.check(name, {}, { every: '1d' })).problems).toEqual([]);
  }
});

test('the interval is that of Newcombe, whose paper gives 5.24 to 33.39 points for 56/70 against 48/80', () => {
  const { interval, pValue } = compareArms({ successes: 56, users: 70 }, { successes: 48, users: 80 }, FINAL);
  expect(interval).toEqual([expect.closeTo(5.24), expect.closeTo(33.39)]);
  expect(pValue).toBeCloseTo(0.008045, 5);
});

test.each([
  [5, 0, 50, FINAL, 'too early to tell'],
  [105, 100, 1_000, FINAL, 'no clear difference'],
  [105, 100, 1_000, { ...FINAL, open: true }, 'too early to tell'],
  [130, 100, 1_000, FINAL, 'better'],
  [130, 100, 1_000, { ...FINAL, open: true }, 'too early to tell'],
  [130, 100, 1_000, { ...FINAL, comparisons: 3 }, 'no clear difference'],
  [100, 200, 1_000, { ...FINAL, open: true }, 'worse'],
])('%i against %i of %i, with %j, is %s', (successes, base, users, options, verdict) => {
  expect(compareArms({ successes, users }, { successes: base, users }, options).verdict).toBe(verdict);
});

test('a test that is cancelled and sent again keeps what it has learnt', async () => {
  const clock = stoppedClock();
  const { segmail } = await readyToSend('sqlite', people(100), undefined, { clock });
  const { campaigns } = segmail;
  await campaigns.create({ ...NEWS, variants: VARIANTS, test: { share: 30, wait: '2h' }, goal: 'purchase' });
  await campaigns.send('news', ALL);
  const { email } = (await collect(campaigns.recipients('news'))).find(({ variant }) => variant === 'b')!;
  await segmail.events.record({ email, type: 'purchase', at: clock() + 1 });
  await campaigns.cancel('news');
  await campaigns.send('news', ALL);
  clock.pass(DAY / 12);
  await segmail.runWorker({ untilIdle: true });
  expect(await campaigns.status('news')).toMatchObject({ winner: 'b', counts: { sent: 100 } });
});

test('held-out users who qualify again and again make no lift', async () => {
  const clock = stoppedClock();
  const { segmail } = await readyToSend('sqlite', people(40), undefined, { clock });
  await segmail.campaigns.create({ ...NEWS, holdout: 50, goal: 'purchase' });
  await segmail.campaigns.send('news', 'not received(news, 30d)', { every: '1d', againAfter: '1d' });
  await segmail.events.record(people(40).map(({ email }) => ({ email, type: 'purchase', at: clock() + 1 })));
  clock.pass(DAY);
  await segmail.runWorker({ untilIdle: true });
  expect((await segmail.campaigns.report('news')).comparisons).toMatchObject([{ rate: 100, baseRate: 100 }]);
});
