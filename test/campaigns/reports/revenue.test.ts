import { expect, test } from 'vitest';
import { reportTables } from '../../../src/campaigns/reports/report-tables.js';
import { compareSpending } from '../../../src/campaigns/reports/statistics.js';
import { ALL, DAY, NEWS, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { mappedApp } from '../../support/mapped-app.js';
import { onEachDatabase } from '../../support/services.js';

const FINAL = { open: false, comparisons: 1 };
const skewed = (count, factor) => Array.from({ length: count }, (_, i) => 5 + ((i * i * factor) % 997) ** 2 / 2_000);

test('the lift in revenue is that of a calculation with SciPy', () => {
  expect(
    compareSpending({ users: 9_000, amounts: skewed(400, 1) }, { users: 1_000, amounts: skewed(25, 7) }, FINAL),
  ).toEqual({
    perUser: expect.closeTo(7.48788344, 5),
    basePerUser: expect.closeTo(2.517762, 5),
    lift: expect.closeTo(4.97012144, 5),
    interval: [expect.closeTo(2.53753869, 5), expect.closeTo(6.55173241, 5)],
    pValue: expect.closeTo(0.00096961, 7),
    verdict: 'better',
  });
});

test('with skewed orders, a small holdout and a mail that does nothing, the interval holds 0 in 19 of 20 trials', () => {
  let seed = 1;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const order = () => Math.exp(4 + Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random()));
  const arm = (users) => {
    const amounts: number[] = [];
    for (let user = 0; user < users; user += 1) if (random() < 0.03) amounts.push(order());
    return { users, amounts };
  };
  const trials = Array.from({ length: 2_000 }, () => compareSpending(arm(4_500), arm(500), FINAL));
  const share = (holds) => trials.filter(holds).length / trials.length;
  expect(share(({ interval: [low, high] }) => low <= 0 && high >= 0)).toBeCloseTo(0.95, 1.4);
  expect(share(({ verdict }) => verdict === 'better' || verdict === 'worse')).toBeLessThan(0.05);
});

test('few buyers, or none, tell nothing, and a holdout with no buyer is not taken to be certain', () => {
  const none = { users: 100, amounts: [] };
  expect(compareSpending(none, none, FINAL)).toMatchObject({
    interval: [0, 0],
    pValue: 1,
    verdict: 'too early to tell',
  });
  const { interval, verdict } = compareSpending({ users: 10_000, amounts: Array(200).fill(50) }, none, FINAL);
  expect([interval[0] < 0, verdict]).toEqual([true, 'too early to tell']);
});

onEachDatabase("a goal's value", (kind) => {
  test("adds up each user's events in the window, by arm", async () => {
    const clock = stoppedClock();
    const { segmail, ledger } = await readyToSend(kind, people(40), undefined, { clock });
    const { campaigns } = segmail;
    const variants = [{ name: 'a' }, { name: 'b', subject: 'B' }];
    await campaigns.create({ ...NEWS, variants, holdout: 30, goal: 'order', goal_value: 'total' });
    await campaigns.send('news', ALL);
    const rows = Object.values(await ledger());
    const [a, b, held] = ['a', 'b', 'holdout'].map((name) => rows.filter(({ variant }) => variant === name));
    const order = ({ email }, days, total) => ({
      email,
      type: 'order',
      at: clock() + days * DAY,
      properties: { total },
    });
    await segmail.events.record([
      ...[order(a[0], 1, 10.1), order(a[0], 2, '20.2'), order(a[0], 3, -5), order(a[1], 1, 'free')],
      ...[order(b[0], -1, 1_000), order(b[0], 7, 40), order(b[1], 8, 1_000), order(held[0], 1, 7)],
      { email: b[2].email, type: 'visit', at: clock() + DAY, properties: { seconds: 9 } },
    ]);
    clock.pass(9 * DAY);
    const report = await campaigns.report('news');
    const row = (name, users, amount) => ({ name, users, amount, perUser: expect.closeTo(amount / users, 5) });
    expect(report.revenue!.arms).toEqual([
      ...[row('all', a.length + b.length, 65.3), row('a', a.length, 25.3)],
      ...[row('b', b.length, 40), row('holdout', held.length, 7)],
    ]);
    expect(report.revenue!.comparisons.map(({ arm, base }) => `${arm} ${base}`)).toEqual([
      'all holdout',
      'a holdout',
      'b holdout',
      'b a',
    ]);
    expect(report.revenue!.comparisons[3].lift).toBeCloseTo(40 / b.length - 25.3 / a.length, 5);
    expect(reportTables(report).map(({ title }) => title)).toContain('Revenue: total of order within 7d');

    expect((await campaigns.report('news', { goal: 'visit' })).revenue).toBeNull();
    expect((await campaigns.report('news', { goal: 'visit', goalValue: 'seconds' })).revenue!.arms[0].amount).toBe(9);
    expect((await campaigns.report('news', { goalValue: 'totl' })).warnings).toEqual([
      expect.stringContaining('Did you mean "total"'),
    ]);
  });

  test("is read from an app's table, and needs a goal", async () => {
    const clock = stoppedClock();
    const { segmail, execute } = await mappedApp(kind, 4, undefined, { clock });
    await segmail.campaigns.send('news', ALL);
    await execute(`insert into events values (1, '2027-01-05 10:00:00', 12.5), (1, '2027-01-06 10:00:00', 7.5),
      (2, '2027-01-05 10:00:00', null), (3, '2027-01-01 10:00:00', 99)`);
    clock.pass(3 * DAY);
    const { total, revenue } = await segmail.campaigns.report('news', { goal: 'order', goalValue: 'total' });
    expect([total.goal, revenue!.arms]).toEqual([2, [{ name: 'all', users: 4, amount: 20, perUser: 5 }]]);
    await expect(segmail.campaigns.report('news', { goalValue: 'total' })).rejects.toThrow('--goal-value needs a goal');
  });
});
