import { expect, test, vi } from 'vitest';
import { bestVariant } from '../../../src/campaigns/reports/best-variant.js';
import { sumOf } from '../../../src/db/reports/campaign-results.js';
import { report as reportView } from '../../../src/cli/views/report.js';
import { ALL, collect, csvFile, NEWS, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const HOUR = 3_600_000;
const A_B = [
  { name: 'a', subject: 'A' },
  { name: 'b', subject: 'B' },
];
const TEST = { ...NEWS, variants: A_B, test: { share: 50, wait: '4h' } };

async function testing(kind, count = 40) {
  const clock = stoppedClock();
  const ready = await readyToSend(kind, people(count), undefined, { clock });
  const { segmail } = ready;
  const sent = () => collect<any>(segmail.campaigns.recipients('news', { status: 'sent' }));
  return {
    ...ready,
    clock,
    campaigns: segmail.campaigns,
    mailed: async (name) => (await sent()).filter(({ variant }) => variant === name),
    record: (deliveries, type = 'click') =>
      segmail.events.record(
        deliveries.map(({ email }) => ({ email, type, at: clock() + 1, properties: { campaign: 'news' } })),
      ),
    join: (prefix, newcomers) =>
      segmail.users.import(csvFile(people(newcomers, (index) => ({ email: `${prefix}.${index}@example.com` })))),
    async pass(hours) {
      clock.pass(hours * HOUR);
      await segmail.runWorker({ untilIdle: true });
    },
  };
}

onEachDatabase('a test of variants', (kind) => {
  test.each([
    ['other subjects', A_B.map(({ name }) => ({ name, subject: `New ${name}` }))],
    ['other preheaders', A_B.map((variant) => ({ ...variant, preheader: `From ${variant.name}` }))],
    ['the subjects swapped', A_B.map(({ name }, index) => ({ name, subject: A_B[1 - index].subject }))],
  ])('that follows another with %s is decided and reported by its own clicks', async (_, variants) => {
    const { campaigns, mailed, record, join, pass } = await testing(kind);
    await campaigns.create(TEST);
    await campaigns.send('news', ALL);
    await record(await mailed('a'));
    await pass(4);
    expect(await campaigns.report('news')).toMatchObject({ winner: 'a' });

    await join('new', 30);
    await campaigns.create({ ...TEST, variants });
    await campaigns.send('news', ALL);
    expect(await campaigns.report('news')).toMatchObject({ winner: null, decision: null });
    expect((await campaigns.status('news')).winner).toBeNull();
    await record((await mailed('b')).filter(({ email }) => email.startsWith('new')).slice(0, 1));
    await pass(4);
    expect(await campaigns.report('news')).toMatchObject({
      winner: 'b',
      total: { users: 70 },
      variants: [{ clicked: 0 }, { clicked: 1 }],
      warnings: [expect.stringContaining('leave out 40 deliveries')],
    });
  });

  test('ends on time while newcomers are mailed hourly', async () => {
    const { campaigns, mailed, record, join, clock, counts } = await testing(kind, 20);
    await campaigns.create(TEST);
    await expect(campaigns.send('news', ALL, { every: '1h' })).rejects.toThrow(/cannot be sent with/);
    await campaigns.send('news', ALL);
    await record(await mailed('b'));
    const winners = [];
    for (const hour of [1, 2, 3, 4, 5]) {
      await join(`hour${hour}`, 8);
      clock.pass(HOUR);
      await campaigns.send('news', ALL);
      winners.push((await campaigns.status('news')).winner);
    }
    expect(winners).toEqual([null, null, null, 'b', 'b']);
    expect(await counts()).toMatchObject({ sent: 60, pending: 0 });
  });

  test('is not ended by a later send before the first has had its wait', async () => {
    const { campaigns, join, clock, pass, counts } = await testing(kind, 20);
    await campaigns.create(TEST);
    await campaigns.send('news', ALL, { wait: false });
    await join('new', 1);
    await campaigns.send('news', ALL, { wait: false });
    clock.pass(2 * HOUR);
    await pass(0);
    await pass(2);
    expect((await campaigns.status('news')).winner).toBeNull();
    await pass(2);
    expect(await counts()).toMatchObject({ sent: 21 });
  });

  test('that ends in a tie is reported and logged as having no clear winner', async () => {
    const { segmail, campaigns, clock } = await testing(kind);
    await campaigns.create(TEST);
    await campaigns.send('news', ALL);
    clock.pass(4 * HOUR);
    const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
    await segmail.runWorker({ untilIdle: true, log });
    const report = await campaigns.report('news');
    expect(log.info).toHaveBeenCalledWith({ campaign: 'news', ...report.decision }, 'no clear winner');
    expect(report).toMatchObject({ winner: 'a', decision: { winner: 'a', clear: false }, total: { users: 40 } });
    expect(reportView(report)).toMatch(/no clear winner\. Variant a was chosen because it is listed first/);
    expect(reportView(report)).toContain('then a (no clear winner)');
  });

  test('with a mistyped goal is warned of, and decided by clicks', async () => {
    const { campaigns, mailed, record, pass } = await testing(kind);
    await record(people(1), 'purchase');
    await campaigns.create({ ...TEST, goal: 'purchse' });
    const warning = expect.stringMatching(/goal is mistyped.*"purchse"\. Did you mean "purchase"\?/);
    expect((await campaigns.check('news')).warnings).toContainEqual(warning);
    expect((await campaigns.send('news', ALL)).warnings).toContainEqual(warning);
    await record(await mailed('b'));
    await pass(4);
    expect((await campaigns.report('news')).decision).toEqual({
      winner: 'b',
      clear: false,
      reason: expect.stringContaining('Nobody in it had the event "purchse", so clicks were compared.'),
    });
  });

  test('is decided by a goal that first happens after it was sent', async () => {
    const { campaigns, mailed, record, pass } = await testing(kind);
    await campaigns.create({ ...TEST, goal: 'upgrade' });
    await campaigns.send('news', ALL);
    await record(await mailed('a'));
    await record(await mailed('b'), 'upgrade');
    await pass(4);
    expect((await campaigns.report('news')).winner).toBe('b');
    expect((await campaigns.check('news')).warnings.join()).not.toContain('goal');
  });
});

test.each([
  [[100, 100], 'a', false, 'listed first of those that tied'],
  [[50, 100, 100], 'b', false, 'listed first of those that tied'],
  [[100, 101], 'b', false, 'may be chance (clicked: 101 of 1,000 for b, 100 of 1,000 for a)'],
  [[0, 5], 'b', false, 'may be chance'],
  [[20, 150, 145], 'b', false, 'may be chance'],
  [[100, 150], 'b', true, 'The test had a clear winner.'],
])('clicks of %j in 1,000 each choose %s, and clear is %s', (clicks, winner, clear, words) => {
  const variants = clicks.map((clicked, index) => ({ ...sumOf([]), name: 'abc'[index], users: 1_000, clicked }));
  expect(bestVariant(variants, 'clicked')).toEqual({ winner, clear, reason: expect.stringContaining(words) });
});
