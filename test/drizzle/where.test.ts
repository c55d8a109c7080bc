import { and, eq } from 'drizzle-orm';
import { expect, test } from 'vitest';
import { collect } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';
import { NOW, shop } from './shop.js';

// Each rule, and the ids of the people who meet it.
const RULES = Object.entries({
  verified: '123',
  eligible: '12',
  'segment(active)': '1',
  'activity(inactive)': '2',
  'activity(dormant)': '345',
  'tier(team, business)': '1',
  'tier(free)': '35',
  'is_suspended = true': '4',
  'unsubscribed_at is set': '35',
  'external_id in ("2", "5")': '25',
  'email = "ann@example.com"': '1',
  'email ends with "@münchen.example"': '2',
  'name contains "o\'l"': '1',
  'name ends with "WEISS"': '2',
  'name = "сергей"': '3',
  'name < "b"': '1',
  'country = DE': '12',
  'region is set': '',
  'tags has early': '1',
  'tags has x': '2',
  'tags is set': '12',
  'last_login_at = 2026-05-30': '1',
  'attr.plan = business': '2',
  'attr.seats > 5': '12',
  'attr.seats = "6"': '2',
  'attr.balance between -3 and 0': '23',
  'attr.balance = 10.5': '1',
  'attr.trial = false': '2',
  'attr.renews_on within next 30d': '1',
  'attr.seen_at is set': '123',
  'attr.seen_at within 7d': '1',
  'attr.city in ("münchen", "Straße", "МОСКВА")': '123',
  'attr.city is set': '123',
  'attr.zip > 1000': '1',
  'attr.zip = true': '3',
  'attr.zip within 7d': '4',
  'attr.labels has beta': '13',
  'attr.labels has "GRÖSSE"': '1',
  'attr.labels is set': '13',
  'attr.extra >= 2.5': '12',
  'attr.extra = "5"': '1',
  'attr.spare = 13': '1',
  'attr.greeting starts with "It\'s m"': '1',
  'attr.origin = shop': '12345',
  'attr.big = true': '12',
  'attr.due < 2026-06-01': '2',
  'attr.largest > 800': '13',
  'attr.last_order_at older than 65d': '1',
  'count(order, 60d) = 0': '135',
  'count(order, status = paid) >= 2': '1',
  'count(order, at < 2026-03-10) > 0': '1',
  'sum(order.total) = 100': '1',
  'sum(order.total, 80d) < 1': '2345',
  'count(renewal, 1d) = 1': '2',
  'count(referral) = 2': '1',
  'count(visit, 7d) > 0': '123',
  'avg(order.total, status = paid) = 50': '1',
  'distinct(order.total) >= 2 and attr.seats > 10': '1',
  'last(order) older than 65d': '1',
  'count(order, since first(order)) > 0 and max(order.total) > 60': '1',
  'attr.spare > attr.seats and attr.seats > 10': '1',
  'anniversary(attr.renews_on, 374d) and attr.seats > 10': '1',
  'count(order) > 0 and sum(order.total) = 100 and min(order.total) > 0 and first(order) is set': '1',
  'verified xor attr.seats > 5': '3',
});

const idsOf = (rows) =>
  rows
    .map((row) => row.external_id ?? row.id)
    .sort()
    .join('');

async function answers({ app, db, accounts, segmail }, rule, timezone?) {
  const own = await db
    .select()
    .from(accounts)
    .where(app.where(rule, { now: NOW, timezone }));
  return { own: idsOf(own), segmail: idsOf(await collect(segmail.segments.users(rule, { asOf: NOW }))) };
}

onEachDatabase('app.where', (kind) => {
  test('selects the users whom segmail selects, and its negation the others', async () => {
    const opened = await shop(kind);
    for (const [rule, ids] of RULES) {
      const others = [...'12345'].filter((id) => !ids.includes(id)).join('');
      expect.soft(await answers(opened, rule), rule).toEqual({ own: ids, segmail: ids });
      expect.soft(await answers(opened, `not (${rule})`), `not ${rule}`).toEqual({ own: others, segmail: others });
    }
  });

  test('takes a typed segment, as segmail does', async () => {
    const opened = await shop(kind);
    const builder: any = opened.app.segment().emailVerified();
    const paid = ['status', '=', 'paid'];
    const cases = [
      [builder.where('attr.seats', '>', 5).eventCount({ type: 'order', within: 60 }, '=', 0), '1'],
      [builder.eventCount({ type: 'order', where: paid }, '>', 0), '1'],
      [
        builder.eventSum({ type: 'order', where: [paid, ['at', '>', new Date('2026-03-10')]] }, 'total', '=', 66.67),
        '1',
      ],
      [builder.eventCount({ type: 'order', where: 'total < 1' }, '>', 0), '2'],
    ];
    for (const [rule, ids] of cases) expect(await answers(opened, rule)).toEqual({ own: ids, segmail: ids });
    expect(() => opened.app.where(opened.app.segment())).toThrow('A segment needs at least one rule');
  });

  test("works in a join with the events' table, and in a relational query", async () => {
    const { app, db, accounts, orders } = await shop(kind);
    const where = app.where('attr.seats > 5 and count(order) >= 2', { now: NOW });
    const joined = db.select({ id: orders.id }).from(accounts).innerJoin(orders, eq(orders.accountId, accounts.id));
    expect(idsOf(await joined.where(and(where, eq(orders.cents, 6667))))).toBe('2');
    expect(idsOf(await db.query.accounts.findMany({ where }))).toBe('1');
  });

  test("reads a rule's days in the zone that it is given", async () => {
    const { app, db, accounts } = await shop(kind);
    const where = app.where('last_login_at = 2026-05-29', { timezone: 'America/New_York' });
    expect(idsOf(await db.select().from(accounts).where(where))).toBe('1');
  });

  test("reads times in the app's zone, or says that it cannot", async () => {
    const opened = await shop(kind, 'Asia/Tokyo');
    expect(await answers(opened, 'activity(active)')).toEqual({ own: '1', segmail: '1' });
    for (const rule of ['attr.renews_on = 2026-06-09', 'attr.due = 2026-06-09'])
      if (kind === 'sqlite') expect(() => opened.app.where(rule)).toThrow('stored as text in the zone Asia/Tokyo');
      else expect(await answers(opened, rule)).toEqual({ own: '1', segmail: '1' });
  });

  test("refuses a rule that needs segmail's tables, or names what the app has not mapped", async () => {
    const { app, segmail, db, accounts } = await shop(kind);
    for (const rule of [
      'received(news)',
      'sent(a)',
      'mails(7d) > 1',
      'attr.seats > mails(7d)',
      'opened(a)',
      'clicked(a)',
      'engaged(3, 30d)',
      'segment(winback)',
      'bucket(0, 50, a)',
    ])
      expect(() => app.where(`verified or not ${rule}`), rule).toThrow("needs segmail's tables");
    expect(() => app.where('count(ordr) = 0')).toThrow('The app has no event "ordr". Did you mean "order"?');
    expect(() => app.where('attr.seets != 1')).toThrow('no attribute "seets". Did you mean "seats"?');
    expect(() => app.where('sum(order.totl) = 0')).toThrow('no order property "totl"');
    expect(() => app.where('segment(large)')).toThrow('segmail.segments.resolve');
    const resolved = app.where(await segmail.segments.resolve('segment(large)'));
    expect(idsOf(await db.select().from(accounts).where(resolved))).toBe('1');
  });
});
