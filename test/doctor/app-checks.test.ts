import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cli } from '../support/cli.js';
import { open } from '../support/installation.js';
import { emptyDatabase, onPostgres, services, tempFile, tempFolder, tempTree } from '../support/services.js';

const DIGITS = Array.from({ length: 80 }, (_, index) => `select ${index} as n`).join(' union all ');
const NUMBERS = `(select a.n * 80 + b.n as n from (${DIGITS}) as a, (${DIGITS}) as b) as numbers`;

/** An app's database, whose tables have a suffix in MySQL, where the tests share one. `#` stands for that suffix. */
async function appOn(kind, mode) {
  const suffix = kind === 'mysql' ? `_${randomBytes(4).toString('hex')}` : '';
  const appDb =
    kind === 'mysql' ? services.mysql! : kind === 'sqlite' ? join(tempFolder(), 'app.db') : await emptyDatabase(kind);
  async function run(text) {
    const statement = text.replaceAll('#', suffix);
    if (kind === 'postgres') return void (await onPostgres(statement, appDb));
    if (kind === 'sqlite') return void new Sqlite(appDb).exec(statement).close();
    const connection = await mysql.createConnection({ uri: appDb, multipleStatements: true });
    await connection.query(statement).finally(() => connection.end());
  }
  if (kind === 'mysql') onTestFinished(() => run('drop table if exists accounts#, orders#'));
  const isOnPostgres = kind === 'postgres' ? mode === 'direct' : kind === 'sqlite' && mode === 'copy';
  const db = await emptyDatabase(isOnPostgres ? 'postgres' : 'sqlite');
  const text = kind === 'mysql' ? 'varchar(99)' : 'text';
  await run(
    `create table accounts# (id integer, email ${text}); create table orders# (buyer text, account_id integer, placed_at timestamp)`,
  );

  function config({ from = 'accounts#', subscribed = 'true', user = 'account_id', orders = 'orders#' } = {}) {
    const users = `users:\n  from: ${from}\n  id: id\n  email: email\n  verified: true\n  subscribed: ${subscribed}\n`;
    const events = `events:\n  order:\n    from: ${orders}\n    user: ${user}\n    at: placed_at\n`;
    return tempFile('segmail.yaml', (users + events).replaceAll('#', suffix));
  }
  async function doctor(changes = {}) {
    const { checks } = await open({ appDb, db, config: config(changes), publicUrl: undefined }).doctor();
    return (name) => checks.filter((check) => check.name === name).map(({ status, detail }) => `${status}: ${detail}`);
  }
  const address = kind === 'sqlite' ? "'u' || n || '@example.com'" : "concat('u', n, '@example.com')";
  const grow = () =>
    run(
      `insert into accounts# select n, ${address} from ${NUMBERS}; insert into orders# select n, n, '2026-01-01' from ${NUMBERS}`,
    );
  return { run, doctor, grow, env: () => ({ SEGMAIL_APP_DB: appDb, SEGMAIL_DB: db, SEGMAIL_CONFIG: config() }) };
}

for (const [kind, mode, isThere] of [
  ['sqlite', 'direct', true],
  ['sqlite', 'copy', services.postgres],
  ['postgres', 'direct', services.postgres],
  ['postgres', 'copy', services.postgres],
  ['mysql', 'copy', services.mysql],
]) {
  describe.skipIf(!isThere)(`doctor, with an app on ${kind} in ${mode} mode,`, () => {
    test('passes a small, sound app without asking for an index', async () => {
      const { run, doctor } = await appOn(kind, mode);
      await run("insert into accounts# values (1, 'rene@example.com'), (2, 'rené@example.com')");
      expect(['app', 'mapping', 'consent', 'ids', 'addresses', 'case', 'index'].flatMap(await doctor())).toEqual([
        expect.stringMatching(`^ok: .*${mode} mode`),
        'ok: fits the app: users and 1 kind of event',
        'ok: 2 users, each with an id of their own',
        'ok: all valid, and none shared',
      ]);
    });

    test('names the line that does not fit, and the one that is still to be filled in', async () => {
      const { doctor } = await appOn(kind, mode);
      expect(['consent', 'mapping'].flatMap(await doctor({ subscribed: 'TODO', user: 'acount_id' }))).toEqual([
        expect.stringMatching(/^failed: .*segmail.yaml:6 \(users.subscribed\): still TODO/),
        expect.stringMatching(/^failed: .*segmail.yaml:10 \(events.order.user\): .*acount_id/),
      ]);
      expect((await doctor({ from: 'nobody' }))('mapping')).toEqual([expect.stringContaining('yaml:2 (users.from)')]);
    });

    test('counts ids and addresses that are of no use', async () => {
      const { run, doctor } = await appOn(kind, mode);
      await run(`insert into accounts# values (1, 'a@example.com'), (1, ' A@Example.com'), (null, 'b@example.com'),
        (null, null), (2, 'none'), (3, 'none')`);
      expect(['ids', 'addresses'].flatMap(await doctor())).toEqual([
        expect.stringMatching(/^failed: .*2 rows have a NULL id, and 1 id is in more than one row/),
        expect.stringMatching(/^warning: .*3 rows have no valid address.* 1 address is in more than one row/),
      ]);
    });

    test('prints the indexes that large tables lack, and no longer once they are made', async () => {
      const { run, doctor, grow } = await appOn(kind, mode);
      await grow();
      const statements = (await doctor())('index').map((detail) => detail.split('\n')[1]);
      const keys = ['(id);', '(account_id, placed_at);', ...(mode === 'direct' ? ['(lower(email));'] : [])];
      expect(statements).toEqual(keys.map((key) => expect.stringContaining(key)));
      expect(statements.every((statement) => statement.includes('concurrently'))).toBe(kind === 'postgres');
      for (const statement of statements) await run(statement);
      await run((await doctor({ user: 'buyer' }))('index')[0].split('\n')[1]);
      expect([(await doctor())('index'), (await doctor({ user: 'buyer' }))('index')]).toEqual([[], []]);
    });

    if (mode === 'direct')
      test('goes by the plan where events come from a SELECT', async () => {
        const { run, doctor, grow } = await appOn(kind, mode);
        await grow();
        const lacking = async () =>
          (await doctor({ orders: 'select * from orders' }))('index').filter((detail) => detail.includes('events.'));
        expect(await lacking()).toEqual([expect.stringContaining('Index it in the table behind it.')]);
        await run('create index by_account on orders (account_id)');
        expect(await lacking()).toEqual([]);
      });
  });
}

test("doctor prints, whole, the statement that keeps a SQLite app's writes from waiting", async () => {
  const { run, doctor, env } = await appOn('sqlite', 'direct');
  const { stdout } = await cli(env()).run('doctor');
  await run(/writes wait while segmail reads.*\n +(.*;)/.exec(stdout)![1]);
  expect((await doctor())('journal')).toEqual([]);
});

test('doctor blames no line when the app is away', async () => {
  const { env } = await appOn('sqlite', 'direct');
  const options = { db: await emptyDatabase(), config: env().SEGMAIL_CONFIG, publicUrl: undefined };
  const { checks } = await open({ ...options, appDb: join(tempFolder(), 'gone.db') }).doctor();
  expect(checks.at(-1)).toMatchObject({ status: 'failed', detail: expect.stringMatching(/gone.db is not there/) });
});

test('doctor warns of a segmail.yaml without SEGMAIL_APP_DB', async () => {
  const { stdout } = await cli({}, tempTree({ 'segmail.yaml': 'users:' })).run('doctor');
  expect(stdout).toMatch(/! +app +SEGMAIL_APP_DB is not set, so segmail.yaml is not used/);
});
