import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, ROOT } from '../support/cli.js';
import { SENDER } from '../support/installation.js';
import { startRelay } from '../support/relay.js';
import { emptyDatabase, onEachDatabase, services, startRedis, tempFile } from '../support/services.js';

const DATA = `${ROOT}../shared/data/cdnow`;

async function imported(kind, env = {}) {
  const segmail = cli({ SEGMAIL_DB: await emptyDatabase(kind), ...env });
  expect(await segmail.json('users', 'import', `${DATA}/users.csv`)).toMatchObject({ created: 23_570, rejected: 0 });
  expect(await segmail.json('events', 'import', `${DATA}/events.csv`)).toMatchObject({ created: 69_659, rejected: 0 });
  return segmail;
}

async function sendsOnce(kind, redisUrl?) {
  const relay = await startRelay(undefined, { keepContent: false });
  const env = { SEGMAIL_SMTP_URL: relay.url, SEGMAIL_FROM: SENDER.from, SEGMAIL_PUBLIC_URL: SENDER.publicUrl };
  const { json, worker } = await imported(kind, { ...env, SEGMAIL_REDIS_URL: redisUrl });
  await json('campaign', 'create', tempFile('thanks.md', '---\nsubject: Thank you\n---\nHi {{ user.name }}'));
  const workers = redisUrl ? [await worker(), await worker()] : [];
  const send = ['campaign', 'send', 'thanks', '--where', 'count(purchase) >= 5'];

  expect((await json(...send, '--dry-run')).sendable).toBe(3_925);
  expect((await json(...send, '--yes', '--wait')).counts.sent).toBe(3_925);
  expect((await json(...send, '--yes', '--wait')).planned).toBe(0);
  expect([relay.mails.length, new Set(relay.recipients()).size]).toEqual([3_925, 3_925]);
  for (const { stop } of workers) expect((await stop()).stdout).toMatch(/Stopped: [1-9]/);
}

onEachDatabase('the CDNOW customers', (kind) => {
  test('give every known answer, also after the purchases are imported again', async () => {
    const { json } = await imported(kind);
    expect((await json('events', 'import', `${DATA}/events.csv`)).created).toBe(0);
    const known = {
      'count(purchase) >= 5': 3_925,
      'count(purchase) = 1': 11_908,
      'sum(purchase.total) >= 100': 6_234,
      'activity(active)': 1_506,
      'activity(inactive)': 3_854,
      'activity(dormant)': 18_210,
    };
    for (const [rule, users] of Object.entries(known)) {
      expect((await json('segment', 'count', '--where', rule, '--as-of', '1998-07-01')).matched, rule).toBe(users);
    }
  });

  test('are analysed as a plain count of the files gives', async () => {
    const read = (name) =>
      readFileSync(`${DATA}/${name}.csv`, 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(','));
    const [now, purchases] = [Date.parse('1998-07-01'), {}];
    for (const [email, , , , total] of read('events')) (purchases[email] ??= []).push(Math.round(Number(total) * 100));
    const users = read('users').map(([email, , , , login]) => ({
      often: purchases[email].length >= 3,
      much: purchases[email].reduce((a, b) => a + b) >= 10_000,
      days: (now - Date.parse(login)) / 86_400_000,
    }));
    const matched = users.filter(({ often, much }) => often && much);
    const size = (some, holds) => some.filter(holds).length;
    const activity = (some) => ({
      active: size(some, ({ days }) => days <= 30),
      inactive: size(some, ({ days }) => days > 30 && days <= 180),
      dormant: size(some, ({ days }) => days > 180),
    });

    const { json } = await imported(kind);
    const rule = 'count(purchase) >= 3 and sum(purchase.total) >= 100';
    expect(await json('segment', 'analyze', '--where', rule, '--as-of', '1998-07-01')).toMatchObject({
      matched: matched.length,
      funnel: [
        {
          remaining: size(users, ({ often }) => often),
          keptOutAlone: size(users, ({ often, much }) => much && !often),
        },
        { remaining: matched.length, keptOutAlone: size(users, ({ often, much }) => often && !much) },
      ],
      tiers: { free: matched.length },
      countries: { unknown: matched.length },
      engagement: { not_engaged: matched.length },
      activity: activity(matched),
      audience: { activity: activity(users) },
      averageDaysSinceLogin: expect.closeTo(matched.reduce((sum, { days }) => sum + days, 0) / matched.length, 2),
      verifiedPercent: 100,
    });
  });

  test('who bought five times get one mail each, without Redis', () => sendsOnce(kind));

  describe.skipIf(!services.redis)('with Redis', () => {
    test('who bought five times get one mail each, from two workers', async () =>
      sendsOnce(kind, (await startRedis()).url));
  });
});
