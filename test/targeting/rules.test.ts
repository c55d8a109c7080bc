import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Specification } from '../../src/index.js';
import { csvFile, daysAgo, emails, open, people, withUsers } from '../support/installation.js';
import { emptyDatabase, onEachDatabase, onPostgres } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

const NOW = Date.parse('2026-06-01T00:00:00Z');
const ago = (days, ms = 0) => daysAgo(days, NOW - ms);
const events = (type, ...times) => ({ events: times.map((at) => ({ type, at })) });
const orders = (...totals) => ({
  events: totals.map((total) => ({ type: 'order', at: ago(1), properties: { total } })),
});
const winback = (sent_at) => ({ history: [{ campaign_type: 'winback', sent_at }] });

// A rule, the users that it includes, and those that it leaves out.
const CASES: [string, object[], object[]][] = [
  ['attr.stage != "lead"', [{}, { attributes: { stage: 'won' } }], [{ attributes: { stage: 'LEAD' } }]],
  ['not tags has "a"', [{}, { tags: ['ab'] }], [{ tags: ['a', 'b'] }]],
  ['tags is not set', [{}, { tags: [] }], [{ tags: ['a'] }]],
  ['activity(dormant)', [{}, { last_login_at: ago(180, 1) }], [{ last_login_at: ago(180) }]],
  ['activity(active)', [{ last_login_at: ago(30) }], [{}, { last_login_at: ago(30, 1) }]],
  ['tier(free)', [{}, { subscription_tier: 'Free' }], [{ subscription_tier: 'premium' }]],
  [
    'tier(premium)',
    [{ subscription_tier: 'premium', subscription_expires_at: ago(0, -1) }],
    [{ subscription_tier: 'premium' }, { subscription_tier: 'premium', subscription_expires_at: ago(0) }],
  ],
  [
    'created_at = 2026-03-08',
    [{ created_at: '2026-03-08T05:00:00Z' }, { created_at: '2026-03-09T03:59:59.999Z' }],
    [{}, { created_at: '2026-03-08T04:59:59.999Z' }, { created_at: '2026-03-09T04:00:00Z' }],
  ],
  ['country not in (US, CA)', [{}, { country: 'DE' }], [{ country: 'us' }]],
  ['name contains "%"', [{ name: '50%' }], [{}, { name: '50' }]],
  ['name = "ÉLODIE" or name starts with "моск"', [{ name: 'élodie' }, { name: 'МОСКВА' }], [{ name: 'elodie' }]],
  [`name = "x'; drop table users; --"`, [{ name: "X'; drop table users; --" }], [{ name: 'x' }]],
  [
    'attr.seats > 9',
    [{ attributes: { seats: 10 } }, { attributes: { seats: '10' } }],
    [{}, { attributes: { seats: 'many' } }],
  ],
  [
    'engaged(2, 30d)',
    [events('click', ago(30), ago(0))],
    [events('click', ago(30, 1), ago(0)), events('click', ago(1), ago(-1)), events('open', ago(1), ago(2))],
  ],
  ['not received(winback, 30d)', [{}, winback(ago(30, 1)), winback(ago(-1))], [winback(ago(30))]],
  ['sum(order.total) >= 100', [orders(33.33, 33.33, 33.34)], [{}, orders(99.99)]],
  ['sum(order.total) = 0', [{}], [orders(1)]],
  ['count(order, 90d, total >= 100) = 1', [orders(100, 5)], [orders(5), orders(100, 200)]],
];

onEachDatabase('rules', (kind) => {
  test.each(CASES)('%s holds for the right users, in SQL and in memory', async (text, included, excluded) => {
    const timezone = 'America/New_York';
    const users = [...included, ...excluded].map((facts, index) => ({ ...facts, email: `u${index}@example.com` }));
    const expected = emails(users.slice(0, included.length));
    const segmail = await storeFacts(kind, users, { timezone });
    expect(emails((await segmail.segments.preview(text, { asOf: NOW })).users)).toEqual(expected);
    expect(
      emails(users.filter((user) => Specification.parse(text).isSatisfiedBy(user, { now: NOW, timezone }))),
    ).toEqual(expected);
  });

  test('a user who matches one side of an or, and has unsubscribed, is matched and not sendable', async () => {
    const segmail = await withUsers(
      kind,
      people(3, (i) => ({ country: ['US', 'CA', 'DE'][i], unsubscribed_at: i === 0 ? '2025-01-01' : '' })),
    );
    const preview = await segmail.segments.preview('country = US or country = CA');
    expect(preview).toMatchObject({ matched: 2, sendable: 1, excluded: { unsubscribed: 1 } });
    expect(preview.users.map((user) => user.excluded)).toEqual(['unsubscribed', null]);
  });

  test('an unknown segment, attribute or key is an error with a suggestion, and never a wider audience', async () => {
    const { segments } = await withUsers(
      kind,
      people(1, () => ({ plan: 'pro' })),
    );
    await expect(segments.count({ segment: 'winbak' })).rejects.toThrow('Did you mean "winback"?');
    await expect(segments.count('attr.plann != "pro"')).rejects.toThrow('Did you mean "plan"?');
    await expect(segments.count({ wher: 'verified' } as any)).rejects.toThrow('Did you mean "where"?');
  });

  test('an event type, tier or campaign type that was never seen gives a warning', async () => {
    const segmail = await withUsers(kind, people(1));
    await segmail.events.import(csvFile([{ email: 'u0@example.com', type: 'purchase', at: ago(1) }]));
    expect(
      (await segmail.segments.count('count(purchse) = 0 and not tier(gold) and not received(promo)')).warnings,
    ).toEqual([
      'No event has the type "purchse". Did you mean "purchase"?',
      'No user has been on the tier "gold".',
      'No campaign or history has the type "promo".',
    ]);
  });

  test("no figure's filter leaks into the next in an analysis", async () => {
    const rows = [
      { country: 'US', last_login_at: ago(10), subscription_tier: 'premium' },
      { country: 'US', last_login_at: ago(50), email_verified_at: '' },
      { country: 'CA', is_suspended: true },
      { last_login_at: ago(300) },
      { country: 'DE', last_login_at: ago(1) },
    ];
    const segmail = await withUsers(
      kind,
      people(5, (index) => rows[index]),
    );
    await segmail.events.import(csvFile(Array(5).fill({ email: 'u0@example.com', type: 'click', at: ago(2) })));
    expect(await segmail.segments.analyze('email is set and country != DE', { asOf: NOW })).toMatchObject({
      matched: 4,
      sendable: 2,
      excluded: { suspended: 1, unverified: 1 },
      funnel: [
        { rule: 'email is set', remaining: 5 },
        { rule: 'country != "DE"', remaining: 4 },
      ],
      tiers: { free: 3, premium: 1 },
      activity: { active: 1, inactive: 1, dormant: 2 },
      engagement: { highly_engaged: 0, engaged: 1, somewhat_engaged: 0, not_engaged: 3 },
      countries: { US: 2, CA: 1, unknown: 1 },
      averageDaysSinceLogin: 120,
      verifiedPercent: 75,
    });
  });

  test('the printed SQL runs as it is, and event and history rules read only an index', async () => {
    const db = await emptyDatabase(kind);
    const segmail = open({ db });
    await segmail.users.import(csvFile(people(3, (index) => ({ name: index === 1 ? "O'Hara?" : 'Ann' }))));
    const { sql, plan } = await segmail.segments.sql(`name = "o'hara?" and not engaged and not received(x, 30d)`, {
      plan: true,
      sendable: true,
    });
    const rows = kind === 'sqlite' ? new Sqlite(db).prepare(sql).all() : await onPostgres(sql, db);
    expect(emails(rows)).toEqual(['u1@example.com']);
    if (kind === 'sqlite')
      expect(plan!.join('\n')).toMatch(
        /events USING COVERING INDEX.*history USING COVERING INDEX.*deliveries USING COVERING INDEX/s,
      );
  });

  test('the largest rules that are allowed run', async () => {
    const { segments } = await withUsers(kind, people(3));
    const listed = `email in (${Array.from({ length: 10_000 }, (_, index) => `u${index + 1}@example.com`).join(',')})`;
    expect((await segments.analyze(listed)).matched).toBe(2);
    expect((await segments.analyze(Array(499).fill('count(a) = 0').join(' and '))).matched).toBe(3);
    expect((await segments.count(Array(499).fill('verified').join(' xor '))).matched).toBe(3);
  });
});
