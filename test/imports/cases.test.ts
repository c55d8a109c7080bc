// Files and databases in the shapes that other products give them, through the built CLI.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, ROOT } from '../support/cli.js';
import { emails } from '../support/installation.js';
import { emptyDatabase, onPostgres, services, tempFile } from '../support/services.js';

const CASES = `${ROOT}test/imports/cases`;

async function imported(name) {
  const command = cli();
  const result = await command.json('users', 'import', `${CASES}/${name}`, '--assume-verified');
  const matched = async (rule) => (await command.json('segment', 'count', '--where', rule)).matched;
  return { ...command, result, matched, sendable: await command.json('users', 'export', '--sendable') };
}

test.each([
  ['status-titles.csv', 2],
  ['kit-cancelled.csv', 2],
  ['buttondown.csv', 6],
  ['boolean-titles.csv', 4],
  ['keila-data.csv', 2],
  ['auth0.csv', 3],
  ['clerk.csv', 2],
  ['listmonk-api.json', 2],
])('of %s, all are stored and only ann is sendable', async (name, created) => {
  const { result, sendable } = await imported(name);
  expect([result.created, emails(sendable)]).toEqual([created, ['ann@example.com']]);
});

test.each([
  ['firebase.json', '2026-12-11T14:40:00.000Z'],
  ['devise.csv', '2026-12-20T10:00:00.000Z'],
])('of %s, only ann is sendable, with her last login', async (name, last_login_at) => {
  expect((await imported(name)).sendable).toMatchObject([{ email: 'ann@example.com', last_login_at }]);
});

test.each([
  ['go-times.csv', 'created_at = 2026-01-01', 2],
  ['user-id-zero.csv', 'verified and eligible', 4],
  ['ghost.csv', 'tags has vip', 1],
  ['nbsp.csv', 'attr.city = "New York"', 1],
])('in %s, %s matches %i', async (name, rule, count) => {
  expect(await (await imported(name)).matched(rule)).toBe(count);
});

test('a list that is called cleaned_users.csv is mailed', async () => {
  const { json, cwd } = cli();
  copyFileSync(`${CASES}/event-users.csv`, join(cwd, 'cleaned_users.csv'));
  await json('users', 'import', 'cleaned_users.csv');
  expect(await json('users', 'export', '--sendable')).toHaveLength(2);
});

test.each([
  ['mixpanel.jsonl', 2, 'count(purchase) = 1 or count("Signed Up") = 1', 2],
  ['user-id-events.csv', 1, 'count(purchase) = 1', 1],
  ['amplitude.jsonl', 2, 'sum(purchase.amount) = 75', 1],
  ['segment.jsonl', 2, 'count("Order Completed") = 1 or count("Product Viewed") = 1', 2],
])('%s has %i events', async (name, created, rule, users) => {
  const { json, matched } = await imported('event-users.csv');
  expect([(await json('events', 'import', `${CASES}/${name}`)).created, await matched(rule)]).toEqual([created, users]);
});

test('orders that come again with one more column count once', async () => {
  const { json, matched } = await imported('event-users.csv');
  await json('events', 'import', tempFile('a.csv', 'email,type,at,total\nann@example.com,order,2026-12-01,5'));
  await json('events', 'import', tempFile('b.csv', 'email,type,at,total,coupon\nann@example.com,order,2026-12-01,5,X'));
  expect(await matched('count(order) = 1')).toBe(1);
});

async function synced(name, table) {
  const [from, { json }] = [await emptyDatabase('postgres'), cli()];
  await onPostgres(
    readFileSync(`${CASES}/${name}`, 'utf8').replace(/create extension.*?;/, 'create domain citext as text;'),
    from,
  );
  return { json, result: await json('users', 'sync', '--from', from, '--query', `select * from ${table}`) };
}

test.skipIf(!services.postgres)('banned, deleted and suspended accounts are synced, and not sendable', async () => {
  const { json, result } = await synced('app-banned.sql', 'accounts');
  expect([result.created, emails(await json('users', 'export', '--sendable'))]).toEqual([5, ['ok@example.com']]);
});

test.skipIf(!services.postgres)(
  'an array of an enum is a list, 1e21 a number, and a ban without end a ban',
  async () => {
    const { json } = await synced('app-postgres.sql', 'users');
    expect(await json('users', 'export')).toMatchObject([
      { external_id: '9007199254740993', is_suspended: false, attributes: { roles: ['admin', 'editor'] } },
      { is_suspended: true },
      { attributes: { score: 1e21 } },
    ]);
  },
);
