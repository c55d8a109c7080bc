import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, NEWS, open, people, readyToSend } from '../../support/installation.js';
import { emptyDatabase } from '../../support/services.js';

const USERS = 16_000;
const LATER = { wait: false };
const SEND = ['campaign', 'send', 'news', '--segment', 'all', '--yes', '--no-wait'];

/** More users than six batches hold. */
async function large() {
  const ready = await readyToSend('sqlite', people(USERS));
  const raw = new Sqlite(ready.settings.db);
  onTestFinished(() => void raw.close());
  const stored = (where = 'true') => raw.prepare(`select count(*) from deliveries where ${where}`).pluck().get();
  return { ...ready, raw, stored };
}

/** A plan that has failed in its third batch. */
async function cutShort(options = {}) {
  const ready = await large();
  ready.raw.exec(
    `create trigger fault before insert on deliveries when new.user_id = 7000 begin select raise(abort, 'disk full'); end`,
  );
  await expect(ready.segmail.campaigns.send('news', ALL, { ...LATER, ...options })).rejects.toThrow(
    /news has started.*disk full.*campaign resume news/,
  );
  ready.raw.exec('drop trigger fault');
  expect(ready.stored()).toBe(5_000);
  return ready;
}

/** A worker, after the planner's hold has run out. It stops once it has stored the rest. */
async function takeUp(settings) {
  const stop = new AbortController();
  const info = (_, message) => void (message === 'planned' && stop.abort());
  const log = { info, debug() {}, warn() {}, error() {} };
  await open({ ...settings, clock: () => Date.now() + 11_000 }).runWorker({
    untilIdle: true,
    signal: stop.signal,
    log,
  });
}

test('a plan that is killed between two batches is owed in full, and a worker stores the rest', async () => {
  const { segmail, settings, env, raw, stored } = await large();
  // The third batch never ends.
  raw.exec(`create trigger stall before insert on deliveries when new.user_id = 7000
    begin select count(*) from users a, users b, users c where a.id + b.id + c.id = 0; end`);
  const planning = cli(env).start(...SEND);
  await expect.poll(stored, { timeout: 30_000 }).toBe(5_000);
  await planning.stop('SIGKILL');
  raw.exec('drop trigger stall');
  expect(await segmail.campaigns.status('news')).toMatchObject({ state: 'sending', counts: { pending: USERS } });
  await takeUp(settings);
  expect([stored(), (await segmail.campaigns.status('news')).total]).toEqual([USERS, USERS]);
});

test('a send is not finished while its run is, although all that it has stored is over', async () => {
  const { segmail, raw, stored } = await cutShort();
  raw.exec(`update deliveries set state = case when user_id <= 10 then 'failed' else 'sent' end`);
  expect(await segmail.campaigns.status('news')).toMatchObject({ state: 'sending', total: USERS });
  await segmail.users.unsubscribe('u9000@example.com');
  await segmail.campaigns.resume('news', LATER);
  expect([stored(`state = 'pending'`), stored(`state = 'failed'`)]).toEqual([USERS - 5_001, 10]);
});

test('a dry run and a second send leave the users of an unfinished run to it', async () => {
  const { segmail, stored } = await cutShort();
  expect(await segmail.campaigns.dryRun('news', ALL)).toMatchObject({
    sendable: 0,
    excluded: { already_queued: USERS },
  });
  expect((await segmail.campaigns.send('news', ALL, LATER)).planned).toBe(0);
  expect(stored(`state = 'pending' and send_id = 1`)).toBe(USERS);
});

test('a run that is cancelled half-way stores no more, and a new send reaches everyone', async () => {
  const { segmail, settings, stored } = await cutShort();
  await segmail.campaigns.cancel('news');
  await takeUp(settings);
  expect(await segmail.campaigns.status('news')).toMatchObject({
    state: 'cancelled',
    counts: { pending: 0, cancelled: 5_000 },
  });
  expect((await segmail.campaigns.send('news', ALL, LATER)).planned).toBe(USERS);
  expect(stored()).toBe(USERS);
});

test('an unfinished run goes on in a copy of the database, and is paused in the source', async () => {
  const { segmail, settings } = await cutShort();
  const db = await emptyDatabase('sqlite');
  expect((await cli({ SEGMAIL_DB: settings.db }).run('db', 'copy', '--to', db)).stderr).not.toMatch(/error/i);
  expect((await segmail.campaigns.status('news')).state).toBe('paused');
  const copy = open({ ...settings, db });
  await copy.campaigns.resume('news', LATER);
  const reader = new Sqlite(db);
  onTestFinished(() => void reader.close());
  expect(reader.prepare('select count(*) from deliveries').pluck().get()).toBe(USERS);
});

test('an ongoing send keeps its rhythm when its first run is taken up again', async () => {
  const { settings, raw, stored } = await cutShort({ every: '1h' });
  const nextRun = raw.prepare('select next_run_at from sends').pluck();
  const first = nextRun.get() as number;
  await takeUp(settings);
  expect([stored(), nextRun.get()]).toEqual([USERS, first + 3_600_000]);
});

test('racing plans in three processes store each user once', async () => {
  const { segmail, env, stored } = await large();
  const ended = await Promise.all([1, 2, 3].map(() => cli(env).run(...SEND)));
  expect(ended.map(({ code }) => code)).toEqual([0, 0, 0]);
  expect([stored(`state = 'pending'`), (await segmail.campaigns.status('news')).total]).toEqual([USERS, USERS]);
});

test('those who wait for a test’s winner come last in the ledger, over all batches', async () => {
  const { segmail, raw, stored } = await large();
  const variants = [{ name: 'a' }, { name: 'b', subject: 'Other' }];
  await segmail.campaigns.create({ ...NEWS, name: 'tested', variants, test: { share: 20, wait: '1h' } });
  await segmail.campaigns.send('tested', ALL, LATER);
  expect(raw.prepare('select max(id) from deliveries where not rollout').pluck().get()).toBe(stored('not rollout'));
  expect(stored()).toBe(USERS);
});
