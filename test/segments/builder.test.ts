import { expect, test } from 'vitest';
import { AccountEligible, EmailVerified, SegmentBuilder, Specification } from '../../src/index.js';

const start = SegmentBuilder.create();

test.each([
  [start.emailVerified().accountEligible(), 'verified and eligible'],
  [start.activityLevel('dormant'), 'activity(dormant)'],
  [start.subscriptionTier(['premium', 'enterprise']), 'tier(premium, enterprise)'],
  [start.subscriptionTier('premium', { requireActive: false }), 'tier(premium, require_active = false)'],
  [start.engaged(), 'engaged(3, 30d)'],
  [start.excludeRecentCampaign('winback', 30), 'not received(winback, 30d)'],
  [start.location({ countries: ['US'], regions: ['OR'] }), 'country in ("US") and region in ("OR")'],
  [start.bucket(0, 10, 'spring'), 'bucket(0, 10, "spring")'],
  [
    start.eventCount({ type: 'order', within: 90, where: 'total >= 100' }, '>=', 1),
    'count(order, 90d, total >= 100) >= 1',
  ],
  [start.eventSum('order', 'total', 'between', [1, 2]), 'sum(order.total) between 1 and 2'],
  [start.where('created_at', '<', new Date(0)), 'created_at < 1970-01-01T00:00:00.000Z'],
  [
    start.anyOf('verified', start.engaged(5)).noneOf('tags has a', 'tags has b'),
    '(verified or engaged(5, 30d)) and not (tags has "a" or tags has "b")',
  ],
])('the builder gives the rule of the text syntax: %#', (builder, text) => {
  expect(String(builder.build())).toBe(text);
  expect(builder.build().toJSON()).toEqual(Specification.parse(text).toJSON());
});

test('a builder is not changed by what is built from it', () => {
  const base = start.emailVerified();
  base.engaged();
  expect(String(base.build())).toBe('verified');
  expect(Object.isFrozen(base.build().toJSON())).toBe(true);
});

test('nothing empty can come to mean everyone', () => {
  for (const build of [
    () => start.build(),
    () => start.anyOf(),
    () => start.noneOf(),
    () => start.location({}),
    () => start.subscriptionTier([]),
    () => start.location({ countries: [] }),
  ]) {
    expect(build).toThrow(expect.objectContaining({ code: 'invalid_rule' }));
  }
});

test('specifications combine with and, or, xor and not', () => {
  const users = [
    {},
    { is_suspended: true },
    { email_verified_at: '2020-01-01' },
    { email_verified_at: '2020-01-01', is_suspended: true },
  ];
  const table = (specification) => users.map((user) => Number(specification.isSatisfiedBy(user))).join('');
  const [a, b] = [EmailVerified(), AccountEligible()];
  expect([a.and(b), a.or(b), a.xor(b), a.not()].map(table)).toEqual(['0010', '1011', '1001', '1100']);
});

test('buckets have their stated size, and two salts are independent', () => {
  const users = Array.from({ length: 10_000 }, (_, index) => ({ email: `u${index}@example.com` }));
  const share = (text) => {
    const specification = Specification.parse(text);
    return users.filter((user) => specification.isSatisfiedBy(user)).length / users.length;
  };
  expect(share('bucket(0, 10, a)')).toBeCloseTo(0.1, 1.7);
  expect(share('bucket(0, 50, a) and bucket(0, 50, b)')).toBeCloseTo(0.25, 1.5);
});
