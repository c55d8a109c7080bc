import { randomBytes } from 'node:crypto';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, open, people, readyToSend } from '../../support/installation.js';
import { latch } from '../../support/relay.js';
import { emptyDatabase, onPostgres, services, until } from '../../support/services.js';

async function appDatabase(kind) {
  const from = kind === 'mysql' ? services.mysql! : await emptyDatabase(kind);
  async function execute(statement) {
    if (kind === 'postgres') return void (await onPostgres(statement, from));
    if (kind === 'sqlite') return void new Sqlite(from).exec(statement).close();
    const connection = await mysql.createConnection(from);
    await connection.query(statement).finally(() => connection.end());
  }
  const table = `app_${randomBytes(5).toString('hex')}`;
  const time = kind === 'mysql' ? 'datetime(6)' : 'timestamp';
  await execute(
    `create table ${table} (id integer, email text, password text, email_verified_at ${time}, unsubscribed boolean, updated_at ${time})`,
  );
  if (kind === 'mysql') onTestFinished(() => execute(`drop table ${table}`));
  const add = (id, updated) =>
    execute(
      `insert into ${table} values (${id}, 'u${id}@example.com', 'x', '2020-01-01 09:00:00', false, '${updated}')`,
    );
  return { from, table, execute, add };
}

describe.each(['sqlite', 'postgres', 'mysql'])('a sync from %s', (kind) => {
  const absent = kind !== 'sqlite' && !services[kind];

  test.skipIf(absent)('reads on from its cursor, and still finds a row that was committed late', async () => {
    const { from, table, add } = await appDatabase(kind);
    const { users } = open({ db: await emptyDatabase(), timezone: 'Asia/Tokyo' });
    const options = { from, query: `select * from ${table} where email <> '?';`, cursor: 'updated_at' };
    await add(0, '2026-01-01 00:00:00');
    await add(1, '2026-02-01 00:00:00');
    expect(await users.sync(options)).toMatchObject({
      created: 2,
      warnings: [expect.stringContaining('Dropped password')],
    });
    expect(await users.show('u0@example.com')).toMatchObject({
      external_id: '0',
      email_verified_at: new Date('2020-01-01T00:00:00Z'),
      sendable: true,
    });
    await add(2, '2026-01-31 23:59:00');
    expect(await users.sync(options)).toMatchObject({ created: 1, unchanged: 1 });
    expect((await users.sync({ ...options, full: true })).unchanged).toBe(3);
  });

  test.skipIf(absent)('takes events once, and cannot write', async () => {
    const { from, table, add } = await appDatabase(kind);
    const { users, segments } = open({ db: await emptyDatabase() });
    await add(0, '2026-01-01 00:00:00');
    await users.sync({ from, query: `select id as external_id, email from ${table}` });
    await expect(users.sync({ from, query: `delete from ${table} returning email` })).rejects.toThrow('The query on');
    const events = {
      from,
      query: `select id as external_id, 'edit' as type, updated_at as at from ${table}`,
      cursor: 'at',
      events: true,
    };
    expect([(await users.sync(events)).created, (await users.sync(events)).created]).toEqual([1, 0]);
    expect((await segments.count('count(edit) = 1')).matched).toBe(1);
  });
});

test.skipIf(!services.postgres)('a user who unsubscribes in a synced table during a send is skipped', async () => {
  const { from, table, add, execute } = await appDatabase('postgres');
  for (const id of [0, 1, 2]) await add(id, '2026-01-01 00:00:00');
  const [asked, answer] = [latch(), latch()];
  const { segmail, env, relay, ledger } = await readyToSend(
    'sqlite',
    people(3),
    (stage) => stage === 'end' && (asked.open(), answer.opened),
    { connections: 1 },
  );
  const syncing = cli({ ...env, SEGMAIL_SYNC_URL: from }).start(
    'users',
    'sync',
    '--query',
    `select * from ${table}`,
    '--cursor',
    'updated_at',
    '--every',
    '1s',
  );
  await syncing.printed(/0 created/);

  const sending = segmail.campaigns.send('news', ALL);
  await asked.opened;
  await execute(`update ${table} set unsubscribed = true, updated_at = now() where id = 2`);
  await until(async () => !(await segmail.users.show('u2@example.com')).sendable);
  answer.open();
  await sending;
  expect([relay.mails.length, (await ledger())['u2@example.com'].reason]).toEqual([2, 'eligible (unsubscribed)']);
  expect((await syncing.stop()).code).toBe(0);
});
