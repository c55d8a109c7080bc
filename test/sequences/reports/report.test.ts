import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { sequenceList, sequenceReport, sequenceStatus } from '../../../src/cli/views/sequence-reports.js';
import { DAY, people, stoppedClock } from '../../support/installation.js';
import { mappedApp } from '../../support/mapped-app.js';
import { CART, cartFiles, HOUR, mail, shop } from '../../support/sequence-files.js';
import { onEachDatabase, until } from '../../support/services.js';

const GOAL = 'goal: order\ngoal_value: total\n';

onEachDatabase("a sequence's status", (kind) => {
  test('accounts for every entry, by step', async () => {
    const { segmail, track, after, clock } = await shop(kind, people(6));
    const { sequences } = segmail;
    await track('u5');
    await track('u5', 'order');
    clock.pass(HOUR);
    await sequences.start(cartFiles({ 'cart.yaml': CART + GOAL }));
    expect(sequenceStatus(await sequences.status('cart'))).toContain('Nobody has entered yet');
    for (const user of ['u0', 'u1', 'u2', 'u3', 'u4', 'u4']) {
      await track(user);
      clock.pass(1);
    }
    await after(0);
    expect(await sequences.status('cart')).toMatchObject({
      entered: 5,
      inside: 5,
      nextAt: new Date(clock() - 6 + HOUR),
      reason: expect.stringContaining('No worker is running'),
    });
    await track('u0', 'order', { total: 10 });
    await after(HOUR);
    await track('u1', 'click', { campaign: 'cart-1' });
    await track('u2', 'order', { total: 25.5 });
    await segmail.users.unsubscribe('u3@example.com');
    await after(DAY);
    await track('u4');
    await after(0);

    const status = await sequences.status('cart');
    expect(status).toMatchObject({ entered: 6, inside: 1, finished: 2, exited: 3, stopped: 0 });
    expect(status).toMatchObject({
      goal: { event: 'order', window: '8d' },
      total: { users: 5, goal: 2 },
      holdout: null,
    });
    expect(status.steps).toMatchObject([
      {
        campaign: 'cart-1',
        inside: 1,
        exits: [{ reason: 'exit', count: 1 }],
        counts: { sent: 4 },
        clicked: 1,
        goal: 1,
      },
      {
        ...{ campaign: 'cart-2', inside: 0, exited: 2, counts: { sent: 1, skipped: 1 }, clicked: 0, goal: 0 },
        exits: [
          { reason: 'exit', count: 1 },
          { reason: 'unsubscribed', count: 1 },
        ],
        skips: [{ reason: expect.stringContaining('clicked(cart-1)'), count: 1 }],
      },
    ]);
    expect(sequenceStatus(status)).toMatch(/cart-1 +1 +1 +4 +0 +0 +1 \(25\.0%\) +1 \(25\.0%\)/);
    expect(sequenceList(await sequences.list())).toMatch(/cart +active +6 +1 +2 +3 +5/);
    expect(await sequences.report('cart')).toMatchObject({
      ...status,
      revenue: { arms: [{ users: 5, amount: 35.5 }] },
    });
    expect(await sequences.stop('cart')).toMatchObject({ entered: 6, inside: 0, stopped: 1, nextAt: null });
  });

  test("reads the goal from an app's table, where the trigger is not its own goal", async () => {
    const clock = stoppedClock();
    const { segmail, execute } = await mappedApp(kind, 3, undefined, { clock });
    const file = `name: cart\ntrigger: { event: order }\n${GOAL}steps:\n  - { after: 1h, campaign: cart-2.md }\n`;
    await segmail.sequences.start(cartFiles({ 'cart.yaml': file }));
    await execute(`insert into events values (1, '2027-01-04 12:10:00', 100), (2, '2027-01-04 12:10:00', 100)`);
    clock.pass(2 * HOUR);
    await segmail.runWorker({ untilIdle: true });
    await execute(`insert into events values (1, '2027-01-04 15:00:00', 12.5)`);
    clock.pass(HOUR);
    await segmail.runWorker({ untilIdle: true });
    expect(await segmail.sequences.report('cart')).toMatchObject({
      ...{ entered: 3, finished: 2, total: { users: 2, goal: 1 } },
      revenue: { arms: [{ users: 2, amount: 12.5, perUser: 6.25 }] },
      steps: [{ counts: { sent: 2 }, goal: 1, revenue: { arms: [{ amount: 12.5 }] } }],
    });
  });

  test('compares whole arms from the trigger, each user once, and variants within their step', async () => {
    const { segmail, track, after, clock } = await shop(kind, people(60));
    const { sequences } = segmail;
    const variants = 'variants:\n  - { name: a }\n  - { name: b, subject: other }\n';
    const files = (holdout) =>
      cartFiles({ 'cart.yaml': `${CART}${GOAL}holdout: ${holdout}\n`, 'cart-1.md': mail('one', 'Hi', variants) });
    const all = (users, type, total) =>
      segmail.events.record(users.map(({ email }) => ({ email, type, at: clock(), properties: { total } })));
    await sequences.start(files(40));
    await all(people(60), 'checkout', 30);
    const mailed = (await after(HOUR)).map((line) => line.split(' '));
    const inB = mailed.filter(([, subject]) => subject === 'other').map(([user]) => ({ email: `${user}@example.com` }));
    const held = people(60).filter(({ email }) => !mailed.some(([user]) => email.startsWith(`${user}@`)));
    await all([...inB, held[0]], 'order', 10);
    await after(HOUR);
    await all(inB, 'checkout', 30);
    await after(HOUR);
    await segmail.users.upsert({ email: 'quick@example.com', email_verified_at: '2020-01-01' });
    await track('quick');
    await after(1);
    await track('quick', 'order', { total: 1_000 });
    await after(HOUR);

    const report = await sequences.report('cart');
    const { total, holdout, revenue, steps } = report;
    const quickIsHeld = holdout!.users - held.length;
    expect([report.entered, total.users + holdout!.users]).toEqual([61 + inB.length, 61]);
    expect([total.goal, holdout!.goal]).toEqual([inB.length + 1 - quickIsHeld, 1 + quickIsHeld]);
    expect(revenue!.arms.map(({ amount }) => amount)).toEqual([
      10 * inB.length + 1_000 * (1 - quickIsHeld),
      10 + 1_000 * quickIsHeld,
    ]);
    expect(report.comparisons).toMatchObject([
      {
        arm: 'all',
        base: 'holdout',
        lift: expect.closeTo(100 * (total.goal / total.users - holdout!.goal / holdout!.users)),
      },
    ]);
    expect(steps[0]).toMatchObject({
      counts: { held_out: held.length },
      comparisons: [{ arm: 'b', base: 'a', rate: 100, baseRate: 0 }],
      revenue: { comparisons: [{ arm: 'b', base: 'a', lift: 10 }] },
    });
    expect(report.warnings).toEqual([]);
    expect(sequenceReport(report)).toMatch(
      /Lift in order within 8d.*Lift in revenue per user.*cart-1: Lift in order within 7d/s,
    );
    expect(await segmail.campaigns.report('cart-1')).toMatchObject({
      warnings: [expect.stringContaining('sequence report')],
    });
    await sequences.start(files(2));
    expect((await sequences.report('cart')).warnings).toEqual([expect.stringContaining('the holdout is now 2%')]);
  });
});

test('it says why mail waits, and keeps the figures of a step that was taken out', async () => {
  const { segmail, track, after, clock, settings } = await shop('sqlite', people(2), { quietHours: '21:00-08:00' });
  const { sequences } = segmail;
  await sequences.start(cartFiles());
  await track('u0');
  await after(HOUR);
  await track('u1');
  await after(9 * HOUR);
  const stop = new AbortController();
  const working = segmail.runWorker({ signal: stop.signal });
  await until(async () => (await sequences.status('cart')).workers > 0);
  expect(await sequences.status('cart')).toMatchObject({
    reason: '1 mail waits for a frequency cap or for quiet hours to end.',
    nextAt: new Date(clock() + 10 * HOUR),
  });
  stop.abort();
  await working;
  new Sqlite(settings.db)
    .exec(`update sends set state = 'paused', pause_reason = 'Too many bounces.' where id = 1`)
    .close();
  expect((await sequences.status('cart')).reason).toContain('The step cart-1 is paused. Too many bounces.');
  expect(sequenceStatus(await sequences.pause('cart'))).toContain('Go on with: segmail sequence resume cart');
  await sequences.resume('cart');
  await sequences.start(cartFiles({ 'cart.yaml': CART.replace(/.*cart-1\.md.*\n/, '') }));
  expect((await sequences.status('cart')).steps).toMatchObject([
    { campaign: 'cart-2', removed: false },
    { campaign: 'cart-1', removed: true, counts: { sent: 1 } },
  ]);
  await expect(sequences.status('carts')).rejects.toThrow('Did you mean "cart"');
});
