import Sqlite from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, emails, open, people, readyToSend } from '../../support/installation.js';

/** A send whose time came a minute ago. */
async function overdue(count: number) {
  const ready = await readyToSend('sqlite', people(count));
  const earlier = open({ ...ready.settings, clock: () => Date.now() - 120_000 });
  await earlier.campaigns.send('news', ALL, { at: new Date(Date.now() - 60_000).toISOString(), wait: false });
  const raw = new Sqlite(ready.settings.db);
  onTestFinished(() => void raw.close());
  return { ...ready, raw };
}

test('a worker process makes a scheduled run, and mails its users', async () => {
  const { env, relay } = await overdue(5);
  expect((await cli(env).run('worker', '--until-idle')).code).toBe(0);
  expect(relay.recipients()).toEqual(emails(people(5)));
});

test('a worker keeps its heartbeat while a scheduled run scans', async () => {
  const { env, raw } = await overdue(2_000);
  // No scan of the users ever ends.
  raw.exec(`alter table suppressions rename to kept;
    create view suppressions as select * from kept
    union all select kept.* from users a, users b, users c left join kept on false where a.id + b.id + c.id = 0`);
  await cli(env).worker();
  const seenAt = raw.prepare('select seen_at from workers').pluck();
  const beats = new Set();
  await expect.poll(() => beats.add(seenAt.get()).size, { timeout: 30_000 }).toBeGreaterThan(5);
  expect(raw.prepare('select last_run_at from sends').pluck().get()).toBeNull();
});
