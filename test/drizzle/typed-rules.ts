// Only compiled, by in-a-project.test.ts. An error that is expected and does not come fails too.
import { and, isNotNull, sql } from 'drizzle-orm';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { openSegmail, Specification } from 'segmail';
import { defineApp } from 'segmail/drizzle';

const accounts = pg.pgTable('accounts', {
  id: pg.uuid(),
  email: pg.text(),
  plan: pg.pgEnum('plan', ['team', 'business'])(),
  seats: pg.integer(),
  balance: pg.numeric(),
  trial: pg.boolean(),
  seenAt: pg.timestamp(),
  renewsOn: pg.date(),
  labels: pg.text().array(),
  extra: pg.jsonb(),
});
const orders = pg.pgTable('orders', {
  accountId: pg.uuid(),
  placedAt: pg.timestamp(),
  total: pg.numeric(),
  status: pg.text(),
});
const { id, email, plan, seats, balance, trial, seenAt, renewsOn, labels, extra } = accounts;
const users = { from: accounts, id, email, verified: and(isNotNull(seenAt), trial), subscribed: true } as const;

const app = defineApp({
  users: {
    ...users,
    last_login_at: seenAt,
    subscription_tier: plan,
    attributes: { plan, seats, balance, trial, renewsOn, labels, extra, spare: sql<number>`1`, loose: sql`1` },
  },
  events: {
    order: {
      from: orders,
      user: orders.accountId,
      at: orders.placedAt,
      properties: { total: orders.total, status: orders.status },
    },
    login: { from: accounts, user: id, at: { sql: seats, as: 'seconds' } },
  },
});
const segment = app.segment();

const rule = segment
  .emailVerified()
  .subscriptionTier(['free', 'team'])
  .where('email', 'ends with', '@example.com')
  .where('last_login_at', 'within', '30d')
  .where('attr.seats', 'between', [1, 5])
  .where('attr.balance', '>', 0)
  .where('attr.plan', 'in', ['team'])
  .where('attr.trial', '=', true)
  .where('attr.renewsOn', '<', new Date())
  .where('attr.labels', 'has', 'beta')
  .where('attr.extra', '=', 1)
  .where('attr.loose', 'contains', 'a')
  .where('attr.spare', 'is set')
  .where('count(click) > 0')
  .eventCount('login', '>', 0)
  .eventCount({ type: 'order', within: 60, where: ['status', '=', 'paid'] }, '=', 0)
  .eventSum(
    {
      type: 'order',
      where: [
        ['total', '>', 5],
        ['at', 'within', '7d'],
      ],
    },
    'total',
    '>=',
    100,
  )
  .anniversary('attr.renewsOn', 7)
  .eventAvg({ type: 'order', since: 'login' }, 'total', 'is set')
  .eventCount({ type: 'login', since: { type: 'order', where: ['total', '>', 5] } }, '=', 0)
  .eventDistinct('order', 'status', '>', 1)
  .lastEvent('order', 'older than', '60d')
  .mails(90, '<', 3)
  .compare('attr.seats', '>=', 'avg(order.total, 90d)')
  .compare('last(order)', '>', 'last_login_at')
  .anyOf(segment.accountEligible(), 'verified');

declare const db: NodePgDatabase;
void db
  .select()
  .from(accounts)
  .where(and(app.where(rule, { now: new Date() }), trial));
void openSegmail({ app }).segments.count(rule);
void openSegmail({ app }).campaigns.send('news', { where: [rule] });
Specification.parse('verified').and(rule);

// @ts-expect-error: no such attribute
segment.emailVerified().where('attr.seets', '>', 5);
// @ts-expect-error: text for a number
segment.where('attr.seats', '>', '5');
// @ts-expect-error: text for a numeric, which Drizzle gives as text
segment.where('attr.balance', '=', '5');
// @ts-expect-error: text for a typed expression
segment.where('attr.spare', '=', 'one');
// @ts-expect-error: not an operator for numbers
segment.where('attr.seats', 'contains', '5');
// @ts-expect-error: not in the enum
segment.where('attr.plan', '=', 'taem');
// @ts-expect-error: not a tier
segment.subscriptionTier('taem');
// @ts-expect-error: not a tier
segment.where('subscription_tier', '!=', 'taem');
// @ts-expect-error: a number for a boolean
segment.where('attr.trial', '=', 1);
// @ts-expect-error: a number for a time
segment.where('last_login_at', '>', 5);
// @ts-expect-error: not mapped
segment.where('country', '=', 'DE');
// @ts-expect-error: no such event
segment.eventCount('ordr', '>', 0);
// @ts-expect-error: no such event
segment.eventCount({ type: 'ordr', within: 60 }, '>', 0);
// @ts-expect-error: no such property
segment.eventSum('order', 'totl', '>', 0);
// @ts-expect-error: text cannot be added up
segment.eventSum('order', 'status', '>', 0);
// @ts-expect-error: another event's property
segment.eventSum('login', 'total', '>', 0);
// @ts-expect-error: another event's property
segment.eventCount({ type: 'login', where: ['total', '>', 5] }, '>', 0);
// @ts-expect-error: text for a number
segment.eventCount({ type: 'order', where: [['total', '>', '5']] }, '>', 0);
// @ts-expect-error: not a date
segment.anniversary('attr.seats');
// @ts-expect-error: no such event
segment.eventCount({ type: 'order', since: 'logn' }, '=', 0);
// @ts-expect-error: text has no average
segment.eventAvg('order', 'status', '>', 0);
// @ts-expect-error: a number for a time
segment.firstEvent('order', '>', 5);
// @ts-expect-error: a number against a time
segment.compare('attr.seats', '>', 'last(order)');
// @ts-expect-error: no such attribute
segment.compare('attr.seats', '>', 'attr.balanse');
// @ts-expect-error: consent must be mapped
defineApp({ users: { from: accounts, id, email, verified: true } });

const bare = defineApp({ users }).segment().subscriptionTier('any');
// @ts-expect-error: it has no attributes
bare.where('attr.seats', '>', 5);
// @ts-expect-error: it has no events
bare.eventCount('order', '>', 0);

const people = lite.sqliteTable('people', {
  id: lite.integer(),
  joined: lite.text(),
  seen: lite.integer({ mode: 'timestamp' }),
  role: lite.text({ enum: ['admin', 'guest'] }),
});
const { joined, seen, role } = people;
const onSqlite = defineApp({
  users: {
    from: people,
    id: people.id,
    email: joined,
    verified: true,
    subscribed: true,
    attributes: { joined, seen, role },
  },
}).segment();
onSqlite
  .where('attr.joined', 'within', '7d')
  .where('attr.joined', 'contains', '-')
  .where('attr.seen', '>', '2026-01-01');
// @ts-expect-error: a number for a time
onSqlite.where('attr.seen', '>', 5);
// @ts-expect-error: not in the enum
onSqlite.where('attr.role', '=', 'owner');
