import { expect, test } from 'vitest';
import { parseCalendar, runAfter, runsFrom } from '../../../src/campaigns/sends/cron.js';
import { cli } from '../../support/cli.js';
import { ALL, DAY, NEWS, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const MINUTE = 60_000;
const MONDAYS = { cron: '0 9 * * MON', againAfter: '7d' } as const;

async function ready(kind, start?) {
  const clock = stoppedClock(start);
  const all = await readyToSend(kind, people(2), undefined, { clock, timezone: 'Europe/Berlin' });
  /** How many mails a worker sends at that time. */
  async function mailsAt(time) {
    const before = all.relay.mails.length;
    clock.set(time);
    await Promise.all([all.segmail.runWorker({ untilIdle: true }), all.segmail.runWorker({ untilIdle: true })]);
    return all.relay.mails.length - before;
  }
  return { ...all, campaigns: all.segmail.campaigns, clock, mailsAt };
}

test.each([
  ['0 9 * * MON', 'Europe/Berlin', '2027-03-21', ['03-22T08:00', '03-29T07:00', '04-05T07:00']],
  ['30 2 * * *', 'Europe/Berlin', '2027-03-27', ['03-27T01:30', '03-28T01:30', '03-29T00:30']],
  ['30 2,3 * * *', 'Europe/Berlin', '2027-03-28', ['03-28T01:30', '03-29T00:30', '03-29T01:30']],
  ['30 2 * * *', 'Europe/Berlin', '2027-10-30', ['10-30T00:30', '10-31T00:30', '11-01T01:30']],
  ['30 1 * * *', 'America/New_York', '2027-11-06', ['11-06T05:30', '11-07T05:30', '11-08T06:30']],
  ['@daily', 'America/Havana', '2027-03-13', ['03-13T05:00', '03-14T05:00', '03-15T04:00']],
  ['0 9 L * *', 'Asia/Kolkata', '2027-01-01', ['01-31T03:30', '02-28T03:30', '03-31T03:30']],
  ['0 9 * * THU#2', 'UTC', '2027-01-01', ['01-14T09:00', '02-11T09:00', '03-11T09:00']],
])('"%s" in %s from %s runs at %j in UTC, whenever it is asked', (cron, zone, day, times) => {
  const calendar = parseCalendar(cron, zone, Date.parse(day));
  const runs = times.map((time) => Date.parse(`2027-${time}Z`));
  expect(runsFrom(calendar, runAfter(calendar, Date.parse(day)), 3).map(Number)).toEqual(runs);
  for (let minutes = -140; minutes <= 140; minutes += 20) {
    const asked = runs[1] + minutes * MINUTE;
    if (asked < runs[2]) expect(runAfter(calendar, asked)).toBe(runs.find((run) => run > asked));
  }
});

onEachDatabase('a calendar schedule', (kind) => {
  test('mails every day at its local hour, also on the day that is an hour short', async () => {
    const { campaigns, mailsAt } = await ready(kind, '2027-03-26T12:00Z');
    expect(await campaigns.send('news', ALL, { cron: '0 9 * * *', againAfter: '1d' })).toMatchObject({
      state: 'ongoing',
      planned: 0,
      nextAt: new Date('2027-03-27T08:00Z'),
    });
    expect(await mailsAt('2027-03-27T07:59Z')).toBe(0);
    expect(await mailsAt('2027-03-27T08:40Z')).toBe(2);
    expect(await mailsAt('2027-03-28T06:59Z')).toBe(0);
    expect(await mailsAt('2027-03-28T07:00Z')).toBe(2);
    expect(await mailsAt('2027-03-28T08:00Z')).toBe(0);
    expect((await campaigns.status('news')).nextAt).toEqual(new Date('2027-03-29T07:00Z'));
  });

  test('does not make up for the runs that it missed', async () => {
    const { campaigns, mailsAt, clock } = await ready(kind);
    await campaigns.send('news', ALL, MONDAYS);
    expect(await mailsAt('2027-01-28T22:00Z')).toBe(0);
    expect((await campaigns.status('news')).state).toBe('paused');
    expect(await campaigns.resume('news')).toMatchObject({
      state: 'ongoing',
      total: 0,
      nextAt: new Date('2027-02-01T08:00Z'),
    });
    await campaigns.pause('news');
    clock.set('2027-02-15T09:00Z');
    expect(await campaigns.resume('news')).toMatchObject({ total: 2, nextAt: new Date('2027-02-22T08:00Z') });
  });
});

test('without --again-after it mails only newcomers, and it replaces and is replaced like any ongoing send', async () => {
  const { segmail, campaigns, mailsAt, clock } = await ready('sqlite');
  await campaigns.send('news', ALL, { every: '1d', at: clock() + DAY });
  const { warnings, nextAt } = await campaigns.send('news', ALL, { cron: '0 9 * * MON', at: '2027-01-18 09:00' });
  expect([warnings[0], nextAt]).toEqual(['This replaces the send that runs every 1d.', new Date('2027-01-18T08:00Z')]);
  expect(await mailsAt('2027-01-18T08:00Z')).toBe(2);
  await segmail.users.upsert({ email: 'new@example.com', email_verified_at: '2027-01-01' });
  expect(await mailsAt('2027-01-25T08:00Z')).toBe(1);
  expect((await campaigns.send('news', ALL, { every: '1h' })).warnings).toContain(
    'This replaces the send that runs at "0 9 * * MON".',
  );
});

test.each([
  [{ cron: '' }, 'needs five fields'],
  [{ cron: '0 9 * *' }, 'needs five fields'],
  [{ cron: '0 0 9 * * MON' }, 'needs five fields'],
  [{ cron: '60 9 * * *' }, 'cannot be read'],
  [{ cron: '0 9 * * MONTAG' }, 'cannot be read'],
  [{ cron: 'H 9 * * *' }, 'no fixed time'],
  [{ cron: '0 9 30 2 *' }, 'never runs'],
  [{ cron: '0 9 31 4,6 *' }, 'never runs'],
  [{ ...MONDAYS, every: '1d' }, 'does not go with --every'],
  [{ ...MONDAYS, local: true }, 'does not go with --cron'],
])('%j is refused', async (options: any, message) => {
  const { campaigns } = await ready('sqlite');
  await expect(campaigns.send('news', ALL, options)).rejects.toMatchObject({
    code: 'usage',
    message: expect.stringContaining(message),
  });
  expect((await campaigns.status('news')).state).toBe('draft');
});

test('a campaign with a test cannot go by the calendar', async () => {
  const { campaigns } = await ready('sqlite');
  await campaigns.create({ ...NEWS, variants: [{ name: 'a' }, { name: 'b' }], test: { share: 20, wait: '1h' } });
  await expect(campaigns.send('news', ALL, MONDAYS)).rejects.toThrow('with a test cannot be sent');
});

test('the dry run shows the next runs, and a send that is told to wait does not stay for them', async () => {
  const segmail = cli({ ...(await readyToSend('sqlite', people(1))).env, SEGMAIL_TIMEZONE: 'Europe/Berlin' });
  const send = ['campaign', 'send', 'news', '--segment', 'all', '--cron'];
  const { stdout } = await segmail.run(...send, '0 9 * * MON', '--dry-run', '--as-of', '2027-03-20');
  expect(stdout).toContain('Next runs, in Europe/Berlin\n  Mon 2027-03-22 09:00\n  Mon 2027-03-29 09:00\n');
  expect((await segmail.run(...send, '0 9 29 2 *', '--yes', '--wait')).stdout).toMatch(/^Scheduled\.\s+news: ongoing/);
});
