import { expect, test } from 'vitest';
import { SegmentBuilder, Specification } from '../../src/index.js';
import { referencesOf } from '../../src/segments/rule.js';
import { daysAgo, emails } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

const NOW = Date.parse('2026-06-01T00:00:00Z');
const ago = (days) => daysAgo(days, NOW);
const event = (type, days, properties = {}) => ({ type, at: ago(days), properties });
const mail = (campaign_type, days) => ({ campaign_type, sent_at: ago(days) });

const USERS = Object.entries({
  a: {
    country: 'DE',
    attributes: { used: 10, seats: '9', billing_country: 'de', renews: '2026-07-01', channel: 'email' },
    events: [
      event('order', 400, { total: 500, sku: 'mug' }),
      event('order', 70, { total: 0.1, sku: 'MUG' }),
      event('order', 20, { total: 0.2, sku: 'cap' }),
      event('order', 10, { total: 'free' }),
      event('checkout', 5, { total: 30 }),
    ],
    history: [mail('news', 1), mail('winback', 90), mail('news', 91)],
  },
  b: {
    country: 'US',
    attributes: { used: 3, seats: '3.0', billing_country: 'CA', renews: '2026-01-01' },
    events: [event('checkout', 40), event('checkout', 8), event('order', 7, { total: 150 }), event('order', -1)],
  },
  // The order is at the very time of the checkout.
  c: { attributes: { used: 'many', seats: 5 }, events: [event('checkout', 3), event('order', 3)] },
  d: { events: [event('order', 100, { total: -5 })] },
  e: {},
}).map(([name, facts]) => ({ ...facts, email: `${name}@example.com` }));

const MATCHES = {
  'avg(order.total, 365d) = 0.15': 'a',
  'avg(order.total) < 1': 'd',
  'avg(order.total) is not set': 'ce',
  'avg(order.total) != 150': 'acde',
  'min(order.total) <= 0.1': 'ad',
  'max(order.total, 365d) < 100': 'ad',
  'distinct(order.sku) = 2': 'a',
  'distinct(order.sku, 15d) = 0': 'abcde',
  'first(order) within 30d': 'bc',
  'last(order) within 30d': 'abc',
  'last(order, total > 0) older than 15d': 'a',
  'last(order) is not set': 'e',
  'count(order, since last(checkout)) = 0': 'ace',
  'count(order, since last(checkout, total > 0)) = 1': 'bcd',
  'count(checkout, since first(checkout)) = 1': 'b',
  'sum(order.total, 90d, since last(checkout), total != 0) != 0': 'b',
  'last(checkout) > last(order)': 'a',
  'last(checkout) = last(order)': 'c',
  'attr.used >= attr.seats': 'ab',
  'attr.used != attr.seats': 'acde',
  'attr.used = "attr.seats"': '',
  'attr.renews > last(order)': 'a',
  'sum(order.total, 365d) < attr.seats': 'ac',
  'count(order) > count(checkout)': 'ad',
  'max(order.total) > count(order)': 'ab',
  'country = attr.billing_country': 'a',
  'attr.billing_country = user.country': 'a',
  'attr.channel = email': 'a',
  'mails(90d) = 2': 'a',
  'mails() = 0': 'bcde',
  'count(order) > 3 or max(order.total) = 150 or first(order) older than 500d or count(order, 1d) > 0': 'ab',
  'count(order, 5d) = 0 and email is set and min(order.total) != -5 and sum(order.total) < 200 and last(order) != 2020-01-01':
    'be',
};

onEachDatabase('a rule on averages, times, mails or two values', (kind) => {
  test('holds for the right users, in SQL and in memory', async () => {
    const { segments } = await storeFacts(kind, USERS);
    const names = (users) => emails(users).map((email) => email[0]);
    for (const [text, expected] of Object.entries(MATCHES)) {
      expect.soft(names((await segments.preview(text, { asOf: NOW })).users), text).toEqual([...expected]);
      expect.soft(names(Specification.parse(text).filter(USERS, { now: NOW })), text).toEqual([...expected]);
    }
  });
});

test('a mistyped name inside "since" or on the right is caught', async () => {
  const { segments } = await storeFacts('sqlite', USERS);
  await expect(segments.count('attr.used > attr.seets')).rejects.toThrow('Did you mean "seats"?');
  await expect(segments.count('distinct(order.skus) > 1')).rejects.toThrow('Did you mean "sku"?');
  await expect(segments.count('count(order, since last(checkout, totl > 1)) = 0')).rejects.toThrow('"total"');
  expect((await segments.count('count(order, since last(chekout)) = 0')).warnings).toEqual([
    'No event has the type "chekout". Did you mean "checkout"?',
  ]);
});

test('a rule names every event type that a copy must read again', () => {
  const rule = Specification.parse('count(order, since last(checkout)) > count(refund)').toJSON();
  expect(referencesOf(rule).map(({ name }) => name)).toEqual(['order', 'checkout', 'refund']);
});

test.each([
  [
    'avg(order.total, 365d) > 100',
    'the average of total over order events in the last 365 days is more than 100',
    '0.15 over 3 such events',
  ],
  [
    'count(order, since last(checkout)) = 0',
    'the number of order events since the last checkout event is 0',
    '0 such events',
  ],
  ['first(refund) within 30d', 'the time of the first refund event is in the last 30 days', 'no such event'],
  ['not attr.used >= attr.seats', 'attr.used is not at least attr.seats', '10; against "9"'],
  ['mails(90d) >= 3', 'the number of mails received in the last 90 days is at least 3', '2 mails'],
])('%s is explained with the values that decide it', (text, words, actual) => {
  const specification = Specification.parse(text);
  expect(specification.describe()).toBe(words);
  expect(specification.explain(USERS[0], { now: NOW })).toMatchObject({ rule: text, actual });
});

test('the builder takes an event to start after, with its own filter', () => {
  const events = { type: 'order', within: 90, since: { type: 'checkout', where: 'total > 5' } };
  expect(String(SegmentBuilder.create().eventMax(events, 'total', 'is set').build())).toBe(
    'max(order.total, 90d, since last(checkout, total > 5)) is set',
  );
});

test.each([
  ['last(order) > count(order)', 'is a date and count(order) is a number'],
  ['tags = attr.labels', 'tags is a list'],
  ['attr.a in (attr.b, attr.c)', 'write "attr.b" in quotes'],
  ['name contains attr.nickname', 'write "attr.nickname" in quotes'],
  ['count(order, sku = attr.favourite) > 0', 'not in a filter on events'],
  ['count(order, total > 1, since last(checkout)) = 0', 'in this order'],
  ['count(order, since 2026-01-01) = 0', 'since last(checkout)'],
  ['count(a, since last(b, since last(c))) = 0', 'inside another'],
  ['sum(order.total) is set', 'is 0'],
  ['last(order) > 30d', 'older than 30d'],
  ['created_at = today', 'within 1d'],
  ['attr.renewal < now', 'within 1d'],
  ['mails >= 3', 'Expected "("'],
])('%s is refused, with what to write', (text, words) => {
  expect(() => Specification.parse(text)).toThrow(words);
});
