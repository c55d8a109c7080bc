import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { singular } from '../../src/init/names.js';
import { cli } from '../support/cli.js';
import { initOn, openOn } from '../support/init.js';
import { newAppDatabase } from '../support/new-app-database.js';
import { onPostgres, services, tempFile } from '../support/services.js';

const usersWith = (columns) => `create table users (id integer primary key, email text, ${columns});`;
const SHOP = `${usersWith('name text')} create table customers (id integer primary key, email text);
  insert into users values (1, 'a@example.com', 'Ann')`;

test.each([
  ['newsletter boolean', 'newsletter'],
  ['marketing_consent integer, email_opt_out boolean', 'marketing_consent <> 0 and email_opt_out is not true'],
])('consent is plain from %s', async (columns, subscribed) => {
  expect((await initOn('sqlite', usersWith(columns))).result.subscribed).toBe(subscribed);
});

test.each([
  ['subscribed boolean', ['subscribed', 'true']],
  ['consent boolean', ['consent', 'true']],
  ['unsubscribed_at datetime', ['unsubscribed_at is null']],
  ['newsletter boolean, marketing boolean', ['newsletter', 'marketing', 'true']],
  ['marketing_consent_at datetime', ['marketing_consent_at is not null', 'true']],
  ['newsletter boolean, email_preferences json', ['newsletter', 'true']],
  ['newsletter boolean); create table unsubscribes (email text', ['newsletter', 'true']],
  ['terms_accepted boolean, sms_opt_in boolean', ['true']],
])('consent is left to the user with %s', async (columns, candidates) => {
  const { result, text } = await initOn('sqlite', usersWith(`email_verified boolean, ${columns}`));
  expect(result.todo).toMatchObject([{ key: 'subscribed', candidates }]);
  expect(text.split('\n')[result.todo[0].line - 1]).toBe('  subscribed: TODO');
  for (const sql of candidates) expect(text).toContain(`#   subscribed: ${sql}`);
});

test('it asks for the table and for consent, and what is not answered stays TODO', async () => {
  const asked = {};
  const answers = { table: 'customers', verified: 'true' };
  const ask = ({ key, choices }) => ((asked[key] = choices), answers[key]);
  const { yaml } = await initOn('sqlite', SHOP, { ask });
  expect(asked).toEqual({ table: ['users', 'customers'], verified: ['true'], subscribed: ['true'] });
  expect(yaml.users).toMatchObject({ from: 'customers', verified: true, subscribed: 'TODO' });
});

test('a status in codes is pointed out and not guessed at', async () => {
  const rows = "insert into users values (1, 'a@example.com', 1), (2, 'b@example.com', 2)";
  const { result } = await initOn('sqlite', usersWith('status integer') + rows);
  expect(result).toMatchObject({ suspended: null, warnings: [expect.stringContaining('If status marks')] });
});

test('secrets are left out, by their names or by their values', async () => {
  const { result, text } = await initOn(
    'sqlite',
    `${usersWith('pw text, auth_key text, resetCode text, apiToken text, ssn text, settings json, postal_code text')}
    create table invoices (id integer primary key, user_id integer, created_at datetime, client_secret text, total real);
    insert into users (id, email, pw) values (1, 'a@example.com', '$2y$10$made.up')`,
  );
  expect(result.attributes).toEqual(['postal_code']);
  expect(text).not.toMatch(/made\.up|client_secret/);
});

test.for(['sqlite', 'postgres'])('odd names are quoted for %s and for YAML', async (kind, { skip }) => {
  skip(kind === 'postgres' && !services.postgres);
  const { segmail } = await initOn(
    kind,
    `create table "my: users" ("#" integer primary key, "E-Mail" text, "it's ""x"" #1" text, "null" text, "two\nlines" text, "größe" text);
    create table "order" ("user" integer references "my: users", "at" timestamp, "group" text);
    insert into "my: users" values (1, 'a@example.com', 'a', 'b', 'c', 'd'); insert into "order" values (1, '2024-01-01', 'g')`,
  );
  const { users } = await segmail.segments.preview({ where: 'count(order) = 1' });
  expect(users[0].attributes).toEqual({ it_s_x_1: 'a', null: 'b', two_lines: 'c', größe: 'd' });
});

test('a view can be the users, and a broken one is not in the way', async () => {
  const views = 'create view mailing as select id, email from users; create view broken as select * from gone';
  expect((await initOn('sqlite', `${SHOP}; ${views}`, { table: 'Mailing' })).result).toMatchObject({
    table: 'mailing',
    users: 1,
  });
});

test.skipIf(!services.postgres)('a role that may only SELECT gets its file, a count and the reason', async () => {
  const role = `segmail_test_${process.pid}_${Date.now()}`;
  await onPostgres(`create role ${role} login password 'guest'`);
  onTestFinished(async () => void (await onPostgres(`drop role ${role}`)));
  const url = await newAppDatabase(
    'postgres',
    `${SHOP}; create table orders (id int primary key, buyer int references users, created_at date);
    grant select on users, orders to ${role}`,
  );
  const { segmail } = openOn(Object.assign(new URL(url), { username: role, password: 'guest' }).href);
  expect(await segmail.init()).toMatchObject({
    users: 1,
    events: [{ type: 'order' }],
    warnings: [expect.stringContaining('create schema')],
  });
});

test('bad input names the way out and writes nothing', async () => {
  const shop = await newAppDatabase('sqlite', `${SHOP}; create table logs (id integer)`);
  for (const [appDb, options, words] of [
    [shop, { table: 'usres' }, 'Did you mean "users"?'],
    [shop, { table: 'logs' }, 'no column named like "email"'],
    [await newAppDatabase('sqlite', 'create table logs (id integer)'), {}, '--table'],
    [`${shop}.absent`, {}, 'is not there'],
    [tempFile('notes.txt', 'This is no database, whatever it is called.'), {}, 'not a database'],
  ] as const) {
    const { segmail, config } = openOn(appDb);
    await expect(segmail.init(options)).rejects.toThrow(words);
    expect(existsSync(config)).toBe(false);
  }
  await expect(openOn(shop, { config: shop }).segmail.init({ force: true })).rejects.toThrow('must end in .yaml');
});

test('the command says what is left, keeps an edited file, and honours SEGMAIL_CONFIG', async () => {
  const appDb = await newAppDatabase('sqlite', SHOP);
  const { cwd, run, json } = cli({ SEGMAIL_CONFIG: 'config/mail.yaml' });
  expect(await run('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('--app-db') });
  const { stdout, stderr } = await run('init', '--app-db', appDb);
  expect(stdout).toMatch(
    /1 user, 0 sendable.*a@example\.com +Ann.*mail\.yaml:\d+ +say who has agreed.*SEGMAIL_APP_DB/s,
  );
  expect(stderr).toContain('could also be in customers');

  const file = join(cwd, 'config/mail.yaml');
  writeFileSync(file, 'edited');
  expect(await run('init', '--app-db', appDb)).toMatchObject({ code: 1, stderr: expect.stringContaining('--force') });
  expect(readFileSync(file, 'utf8')).toBe('edited');
  expect(await json('init', '--app-db', appDb, '--force', '--table', 'customers')).toMatchObject({ users: 0 });
});

test('events are named in the singular', () => {
  const plurals = 'orders deliveries addresses statuses purchases boxes movies people status surveys batches';
  expect(plurals.split(' ').map(singular).join(' ')).toBe(
    'order delivery address status purchase box movie person status survey batch',
  );
});
