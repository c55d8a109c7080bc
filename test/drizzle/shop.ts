// One shop, with the same people and orders in each database's own types.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { and, eq, gt, isNotNull, max, sql } from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { onTestFinished } from 'vitest';
import { defineApp } from '../../src/drizzle/index.js';
import { openSegmail } from '../../src/index.js';
import { emptyDatabase, onPostgres, services, tempFolder } from '../support/services.js';

export const NOW = '2026-06-01T00:00:00Z';

const daysAgo = (days) => new Date(Date.parse(NOW) - days * 86_400_000);
const PLANS = ['free', 'team', 'Business'] as const;

// prettier-ignore
const PEOPLE = [
  { id: 1, email: 'Ann@Example.com', name: "Ann O'Lee", plan: 'team', seats: 12, balance: '10.50', trial: true, ok: true, confirmedAt: daysAgo(300), seenAt: daysAgo(2), paidUntil: daysAgo(-9), renewsOn: '2026-06-10', country: 'Germany', city: 'MÜNCHEN', zip: '80331', labels: ['Beta', 'Größe'], tags: 'vip, Early', extra: 5 },
  { id: 2, email: ' bo@MÜNCHEN.example', name: 'Bo Weiß', plan: 'Business', seats: 6, balance: '-3', trial: false, ok: true, confirmedAt: daysAgo(20), seenAt: daysAgo(45), paidUntil: daysAgo(1), renewsOn: '2026-05-31', country: 'de', city: 'Straße', zip: '01234', labels: [], tags: 'say "hi",x', extra: 2.5, referrer: 1 },
  { id: 3, email: 'cy@example.com', name: 'Сергей', plan: 'free', seats: 1, balance: '0', ok: false, confirmedAt: daysAgo(1), seenAt: daysAgo(400), country: 'USA', city: 'Москва', zip: 'yes', labels: ['beta'], tags: '', referrer: 1 },
  { id: 4, email: 'dee@example.com', plan: 'team', ok: true, banned: true, city: '', zip: '2026-05-30' },
  { id: 5, email: 'eli@example.com' },
];
// prettier-ignore
const ORDERS = [
  { id: 1, accountId: 1, placedAt: daysAgo(90), cents: 3333, status: 'PAID' },
  { id: 2, accountId: 1, placedAt: daysAgo(70), cents: 6667, status: 'paid' },
  { id: 3, accountId: 2, placedAt: daysAgo(60), cents: 50, status: 'refunded' },
  { id: 4, accountId: 3, placedAt: daysAgo(-1), cents: 900, status: 'paid' },
  { id: 5, accountId: 4, placedAt: daysAgo(3) },
];

async function inSqlite() {
  const accounts = lite.sqliteTable('users', {
    ...{ id: lite.integer().primaryKey(), email: lite.text(), name: lite.text(), plan: lite.text({ enum: PLANS }) },
    ...{
      seats: lite.integer(),
      balance: lite.numeric(),
      trial: lite.integer({ mode: 'boolean' }),
      ok: lite.integer({ mode: 'boolean' }),
    },
    ...{
      banned: lite.integer({ mode: 'boolean' }),
      confirmedAt: lite.integer({ mode: 'timestamp' }),
      seenAt: lite.integer({ mode: 'timestamp_ms' }),
    },
    ...{
      paidUntil: lite.integer({ mode: 'timestamp' }),
      renewsOn: lite.text(),
      country: lite.text(),
      city: lite.text(),
      zip: lite.text(),
    },
    ...{ labels: lite.text({ mode: 'json' }), tags: lite.text(), extra: lite.real(), referrer: lite.integer() },
  });
  const orders = lite.sqliteTable('order', {
    ...{ id: lite.integer().primaryKey(), accountId: lite.integer(), placedAt: lite.integer({ mode: 'timestamp' }) },
    ...{ cents: lite.integer(), status: lite.text() },
  });
  const appDb = join(tempFolder(), 'app.db');
  const db = onSqlite(appDb, { casing: 'snake_case', schema: { accounts } });
  onTestFinished(() => void db.$client.close());
  return { accounts, orders, db, appDb, run: (query) => db.run(query) };
}

async function inPostgres() {
  const name = `Shop_${randomBytes(6).toString('hex')}`;
  await onPostgres(`create schema "${name}"; create type "${name}".plan as enum ('free', 'team', 'Business')`);
  onTestFinished(async () => void (await onPostgres(`drop schema "${name}" cascade`)));
  const schema = pg.pgSchema(name);
  const accounts = schema.table('users', {
    ...{
      id: pg.serial().primaryKey(),
      email: pg.varchar({ length: 99 }),
      name: pg.text(),
      plan: schema.enum('plan', PLANS)(),
    },
    ...{
      seats: pg.smallint(),
      balance: pg.numeric({ precision: 9, scale: 2 }),
      trial: pg.boolean(),
      ok: pg.boolean(),
      banned: pg.boolean(),
    },
    ...{
      confirmedAt: pg.timestamp({ withTimezone: true, precision: 3 }),
      seenAt: pg.timestamp({ precision: 3 }),
      paidUntil: pg.timestamp(),
    },
    ...{
      renewsOn: pg.date(),
      country: pg.text(),
      city: pg.text(),
      zip: pg.text(),
      labels: pg.text().array(),
      tags: pg.text(),
    },
    ...{ extra: pg.jsonb(), referrer: pg.bigint({ mode: 'number' }) },
  });
  const orders = schema.table('order', {
    ...{ id: pg.integer().primaryKey(), accountId: pg.integer(), placedAt: pg.timestamp({ withTimezone: true }) },
    ...{ cents: pg.integer(), status: pg.text() },
  });
  const db = onPg(services.postgres!, { casing: 'snake_case', schema: { accounts } });
  onTestFinished(() => db.$client.end());
  return {
    accounts,
    orders,
    db,
    appDb: services.postgres,
    run: (query) => db.execute(query),
    types: { plan: `"${name}".plan` },
  };
}

export async function shop(kind: string, timezone?: string) {
  const { accounts, orders, db, appDb, run, types }: any = await (kind === 'sqlite' ? inSqlite() : inPostgres());
  for (const [table, rows] of [
    [accounts, PEOPLE],
    [orders, ORDERS],
  ]) {
    const columns = Object.values<any>(table[Symbol.for('drizzle:Columns')]).map(
      (column) => `${db.dialect.casing.getColumnCasing(column)} ${types?.[column.name] ?? column.getSQLType()}`,
    );
    await run(sql`create table ${table} (${sql.raw(columns.join())})`);
    await db.insert(table).values(rows);
  }
  const { plan, seats, balance, trial, renewsOn, city, zip, labels, extra, seenAt } = accounts;
  const ownOrders = eq(orders.accountId, accounts.id);
  const app = defineApp({
    casing: 'snake_case',
    timezone,
    users: {
      ...{ from: accounts, id: accounts.id, email: accounts.email, name: accounts.name, tags: accounts.tags },
      verified: and(isNotNull(accounts.confirmedAt), gt(accounts.confirmedAt, daysAgo(1_000))),
      ...{ subscribed: accounts.ok, suspended: accounts.banned, country: accounts.country },
      ...{ last_login_at: seenAt, subscription_tier: plan, subscription_expires_at: accounts.paidUntil },
      attributes: {
        ...{ plan, seats, balance, trial, renewsOn, city, zip, labels, extra, seenAt },
        spare: sql`${seats} -${-1n}`.as('spare'),
        greeting: sql`${"it's "} || ${city}`,
        origin: sql`'shop'`,
        big: gt(seats, 5),
        due: sql`coalesce(${renewsOn}, null)`,
        largest: db
          .select({ cents: max(orders.cents) })
          .from(orders)
          .where(ownOrders),
        lastOrderAt: sql`(select max(${orders.placedAt}) from ${orders} where ${ownOrders})`.mapWith(orders.placedAt),
      },
    },
    events: {
      order: {
        ...{ from: orders, id: orders.id, user: orders.accountId, at: orders.placedAt },
        properties: { total: sql`${orders.cents} / 100.0`, status: orders.status },
      },
      renewal: { from: accounts, user: accounts.id, at: renewsOn },
      referral: { from: accounts, user: accounts.referrer, at: accounts.confirmedAt },
      visit: {
        from: orders,
        user: sql`${orders.accountId} + 0`,
        at: { sql: sql`1780000000 + ${orders.cents}`, as: 'seconds' },
      },
    },
  });
  const segmail = openSegmail({ app, appDb, db: await emptyDatabase(kind), env: {} });
  onTestFinished(() => segmail.close());
  // A first write makes segmail's tables.
  await segmail.segments.save('large', 'attr.seats > 10');
  return { app, db, accounts, orders, segmail };
}
