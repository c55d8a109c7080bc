import { existsSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, csvFile, NEWS, open, people, readyToSend, stoppedClock } from '../../support/installation.js';
import { onEachDatabase, until } from '../../support/services.js';

const LATER = { wait: false };
const FREE = 'subscription_tier = free';

/** Another process's write transaction. `waitedFor` resolves once somebody has asked for the lock. */
function holdWriteLock(db: string) {
  const other = new Sqlite(db);
  onTestFinished(() => void other.close());
  other.exec('begin immediate');
  return {
    waitedFor: () => until(() => existsSync(`${db}-waiting`)),
    commit: (statements = '') => other.exec(`${statements}; commit`),
  };
}

onEachDatabase('a send by local time', (kind) => {
  test("judges a cap at each user's own time, as its dry run does", async () => {
    const clock = stoppedClock('2027-01-04T12:00:00Z');
    const zones = ['Pacific/Auckland', 'America/New_York', 'Europe/Berlin', ''];
    const users = people(4, (index) => ({ timezone: zones[index] }));
    const options = { clock, frequencyCap: '1/d', timezone: 'America/Chicago' };
    const { segmail, relay, ledger } = await readyToSend(kind, users, undefined, options);
    const { campaigns } = segmail;
    await campaigns.send('news', ALL);
    await campaigns.create({ ...NEWS, name: 'offer', subject: 'An offer' });
    const timing = { at: '2027-01-05 09:00', local: true };
    expect(await campaigns.dryRun('offer', ALL, timing)).toMatchObject({ sendable: 2, excluded: { frequency_cap: 2 } });
    await campaigns.send('offer', ALL, timing);
    for (let status = await campaigns.status('offer'); status.nextAt; status = await campaigns.status('offer')) {
      clock.set(status.nextAt.toISOString());
      await segmail.runWorker({ untilIdle: true });
    }
    expect(Object.keys(await ledger('offer'))).toEqual(['u1@example.com', 'u3@example.com']);
    expect(relay.mails.slice(4).map(({ to }) => to)).toEqual(['u1@example.com', 'u3@example.com']);
  });
});

test('a plan scans while another process writes, and leaves out who has left or was deleted meanwhile', async () => {
  const { segmail, settings, ledger } = await readyToSend('sqlite', people(4));
  const lock = holdWriteLock(settings.db);
  const sending = segmail.campaigns.send('news', FREE, LATER);
  await lock.waitedFor();
  lock.commit(`update users set unsubscribed_at = 1 where email = 'u0@example.com';
    delete from users where email = 'u1@example.com';
    update users set subscription_tier_key = 'premium' where email = 'u2@example.com'`);
  // The rule was read before the change, and the claim reads it again.
  expect((await sending).planned).toBe(2);
  await segmail.runWorker({ untilIdle: true });
  expect(await ledger()).toMatchObject({ 'u2@example.com': { state: 'skipped' }, 'u3@example.com': { state: 'sent' } });
});

test.each([
  ['one campaign', 'news', {}],
  ['two campaigns with one content', 'twin', {}],
  ['an ongoing campaign', 'news', { every: '1h', againAfter: '1d' }],
])('two plans of %s that have both scanned mail everyone once', async (_, second, timing) => {
  const { segmail, settings, relay } = await readyToSend('sqlite', people(20));
  await segmail.campaigns.create({ ...NEWS, name: 'twin' });
  const rival = open(settings);
  await rival.campaigns.list();
  const lock = holdWriteLock(settings.db);
  const options = { ...LATER, ...timing } as object;
  const plans = Promise.all([segmail.campaigns.send('news', ALL, options), rival.campaigns.send(second, ALL, options)]);
  await lock.waitedFor();
  lock.commit();
  await plans;
  await segmail.runWorker({ untilIdle: true });
  expect([relay.mails.length, new Set(relay.recipients()).size]).toEqual([20, 20]);
});

test('an ongoing send takes over the pending mail of the one that it replaces', async () => {
  const { segmail, counts } = await readyToSend('sqlite', people(3));
  await segmail.campaigns.send('news', ALL, { ...LATER, every: '1h' });
  expect((await segmail.campaigns.send('news', FREE, { ...LATER, every: '2h' })).planned).toBe(3);
  expect(await counts()).toMatchObject({ pending: 3, cancelled: 0 });
});

test('a plan that is killed after its scan leaves nothing, and can be made again', async () => {
  const { segmail, settings, env, ledger } = await readyToSend('sqlite', people(5));
  const before = await segmail.campaigns.status('news');
  const lock = holdWriteLock(settings.db);
  const planning = cli(env).start('campaign', 'send', 'news', '--segment', 'all', '--yes');
  await lock.waitedFor();
  await planning.stop('SIGKILL');
  lock.commit();
  expect([await segmail.campaigns.status('news'), await ledger()]).toEqual([before, {}]);
  expect((await segmail.campaigns.send('news', ALL)).counts.sent).toBe(5);
});

test('a write gets its turn during an import by another process, and leaves no file behind', async () => {
  const { segmail, settings, env } = await readyToSend('sqlite', people(1));
  const file = csvFile(people(20_000, (index) => ({ email: `new${index}@example.com` })));
  const reader = new Sqlite(settings.db);
  onTestFinished(() => void reader.close());
  const stored = () => reader.prepare('select count(*) from users').pluck().get() as number;
  const lock = holdWriteLock(settings.db);
  const importing = cli(env).run('users', 'import', file);
  await lock.waitedFor();
  lock.commit();
  await segmail.users.unsubscribe('u0@example.com');
  expect(stored()).toBeLessThan(20_001);
  expect((await importing).code).toBe(0);
  expect([stored(), existsSync(`${settings.db}-waiting`)]).toEqual([20_001, false]);
});
