import { expect, test } from 'vitest';
import { Specification } from '../../src/index.js';
import { open } from '../support/installation.js';
import { emptyDatabase, onEachDatabase, tempFile } from '../support/services.js';

const FIELDS = {
  email: ' ann@example.com\u200b ',
  external_id: ' a\u00a0b ',
  name: '\u00a0Ann\u00a0Lee\u200b\t',
  region: ' \u200b ',
  country: ' DE ',
  timezone: ' Europe/Berlin ',
  subscription_tier: ' premium\n',
  subscription_expires_at: ' 2999-01-01 ',
  email_verified_at: '\u00a02020-01-01',
  unsubscribed_at: '  ',
  tags: [' vip ', 'early\u00a0bird', ' '],
  unsubscribed_types: [' offers '],
  attributes: {
    plan: ' pro ',
    seats: ' 5 ',
    beta: 'yes ',
    renews: ' 2030-01-01 ',
    note: '  ',
    address: { city: ' Bonn ' },
    colours: [' red ', ' '],
    lines: [{ sku: ' a\u00a0b ' }],
  },
};
const EVENT = {
  type: ' purchase ',
  at: ' 2024-01-01 ',
  properties: { total: ' 30 ', shop: 'web\u00a0', skus: [' x'] },
};
const MAIL = { campaign_type: ' news ', sent_at: ' 2024-01-01 ' };
const USER = { ...FIELDS, events: [EVENT], history: [MAIL] };

const MET = [
  'email = "ann@example.com"',
  'external_id = "a\u00a0b"',
  'not external_id = "a b"',
  'name = "Ann Lee"',
  'not name = " Ann Lee"',
  'region is not set',
  'country = DE',
  'timezone = "Europe/Berlin"',
  'tier(premium)',
  'verified',
  'eligible',
  'tags contains vip and tags contains "early bird"',
  'unsubscribed_types contains offers',
  'attr.plan = pro',
  'attr.seats > 4',
  'attr.beta = true',
  'attr.renews > 2029-01-01',
  'attr.note is not set',
  'attr.address_city = Bonn',
  'attr.colours = red',
  `attr.lines = ${JSON.stringify('{"sku":" a b "}')}`,
  'count(purchase) = 1',
  'count(purchase, shop = web and total >= 30 and skus = x) = 1',
  'sum(purchase.total) = 30',
  'received(news)',
];

onEachDatabase('text with spaces around it', (kind) => {
  test('meets the same rules in memory as when it is stored', async () => {
    const segmail = open({ db: await emptyDatabase(kind) });
    const email = 'ann@example.com';
    await segmail.users.upsert({ ...FIELDS, attributes: { ...FIELDS.attributes } });
    await segmail.users.upsert({ email: 'bob@example.com', attributes: { note: 'known' } });
    await segmail.events.record({ email, ...EVENT });
    await segmail.history.import(tempFile('history.jsonl', JSON.stringify({ email, ...MAIL })));
    for (const rule of MET) {
      const { matched } = await segmail.segments.count(`email = "${email}" and (${rule})`);
      expect([rule, matched, Specification.parse(rule).isSatisfiedBy(USER)]).toEqual([rule, 1, true]);
    }
  });
});

test('every way of checking in memory trims, and none changes the user', () => {
  const [before, rule] = [structuredClone(USER), Specification.parse(MET.join(' and '))];
  expect(rule.remainderUnsatisfiedBy(USER)).toBeNull();
  expect(rule.explain(USER).holds).toBe(true);
  expect(rule.filter([USER])[0]).toBe(USER);
  expect(USER).toEqual(before);
});

test('spaces around an address do not move a user to another bucket', () => {
  const half = Specification.parse('bucket(0, 50, "trial")');
  const inHalf = (pad) =>
    Array.from({ length: 30 }, (_, n) => half.isSatisfiedBy({ email: `${pad}u${n}@example.com` }));
  expect(inHalf(' ')).toEqual(inHalf(''));
});
