import { eq, sql } from 'drizzle-orm';
import { int, mysqlTable } from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import { alias, integer, sqliteTable, sqliteView, text } from 'drizzle-orm/sqlite-core';
import { expect, test } from 'vitest';
import { DEFINITION } from '../../src/db/mapping/defined-app.js';
import { defineApp } from '../../src/drizzle/index.js';
import { openSegmail, SegmentBuilder } from '../../src/index.js';
import { emptyDatabase, tempFile } from '../support/services.js';

const accounts = sqliteTable('accounts', {
  id: integer(),
  email: text(),
  seenAt: integer('seen_at', { mode: 'timestamp' }),
});
const orders = sqliteTable('orders', { id: integer() });
const logins = pg.pgTable('logins', { id: pg.integer() });
const users = { from: accounts, id: accounts.id, email: accounts.email, verified: true, subscribed: true } as const;
const event = { from: orders, user: orders.id, at: orders.id };

test('the mapping has SQL with its values written in, and the key of each', () => {
  const app = defineApp({
    users: { ...users, attributes: { isOld: eq(accounts.seenAt, new Date(5_000)), seen: accounts.seenAt } },
  });
  const { subscribed, attributes } = app[DEFINITION].mapping('segmail.config.ts').users;
  expect(subscribed).toMatchObject({ sql: 'true' });
  expect(attributes).toEqual({
    is_old: { sql: '"accounts"."seen_at" = 5', place: 'segmail.config.ts (users.attributes.isOld)' },
    seen: { sql: '"accounts"."seen_at"', as: 'seconds', place: 'segmail.config.ts (users.attributes.seen)' },
  });
  expect(app.segment().emailVerified()).toBeInstanceOf(SegmentBuilder);
});

test('the users may be in a view', () => {
  const view = sqliteView('people').as((query) =>
    query.select({ id: accounts.id, email: sql`lower(${accounts.email})`.as('address') }).from(accounts),
  );
  const app = defineApp({ users: { ...users, from: view, id: view.id, email: view.email } });
  expect(app[DEFINITION].mapping('').users).toMatchObject({
    from: { sql: '"people"' },
    id: { sql: '"people"."id"' },
    email: { sql: '"address"' },
  });
});

test.each<[string, any, any?]>([
  ['(users.subscribed): it is missing', { subscribed: undefined }],
  ['(users): unknown key "naem". Did you mean "name"?', { naem: accounts.email }],
  ['(users.email): expected a column', { email: 'email' }],
  ['(users.id): it is a column of orders, and not of accounts', { id: orders.id }],
  ['(users.from): give the table itself', { from: alias(accounts, 'a') }],
  ['For MySQL, write segmail.yaml', { from: mysqlTable('accounts', { id: int() }) }],
  ['(users.attributes.apiKey): this is named like a password', { attributes: { apiKey: accounts.email } }],
  ['another name here also means "a_b"', { attributes: { aB: accounts.id, a_b: accounts.id } }],
  ['(users.name): nothing would fill in its placeholder', { name: eq(accounts.id, sql.placeholder('id')) }],
  ['(users.name): it holds a value that is not text', { name: sql`${new Date()}` }],
  ['(users.created_at): a time is needed', { from: logins, id: logins.id, email: logins.id, created_at: logins.id }],
  ['(events.a.from): it is for another database', {}, { events: { a: { ...event, from: logins } } }],
  ['(events.a.at): "as" is seconds', {}, { events: { a: { ...event, at: { sql: orders.id, as: 'days' } } } }],
  ['"at" is the event\'s own time', {}, { events: { a: { ...event, properties: { at: orders.id } } } }],
  ['(timezone): "Mars" is not a zone', {}, { timezone: 'Mars' }],
])('a mistake is named: %s', (message, changes, others) => {
  expect(() => defineApp({ users: { ...users, ...changes }, ...others })).toThrow(message);
});

test('openSegmail refuses an app without its database, or one that defineApp did not give', () => {
  expect(() => openSegmail({ app: defineApp({ users }), env: {} })).toThrow("needs the app's database");
  expect(() => openSegmail({ app: { users } as any, appDb: 'app.db', env: {} })).toThrow(
    'must be what defineApp gives',
  );
});

test('openSegmail refuses tables that are for another kind of database', async () => {
  const app = defineApp({ users: { ...users, from: logins, id: logins.id, email: logins.id } });
  const segmail = openSegmail({ app, appDb: tempFile('app.db', ''), db: await emptyDatabase(), env: {} });
  await expect(segmail.segments.save('a', 'verified')).rejects.toThrow(
    'are for PostgreSQL, but SEGMAIL_APP_DB names a SQLite',
  );
  await segmail.close();
});
