import { expect, test } from 'vitest';
import { defineSpecification, SegmentBuilder, Specification } from '../../src/index.js';
import { collect, daysAgo, emails, people, readyToSend, withUsers } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';

const ROWS = [
  { country: 'US', seats: 10, plan: 'Pro', tags: 'a,b', last_login_at: daysAgo(212.5) },
  { country: 'US', seats: 2, plan: 'pro', tags: 'a', last_login_at: daysAgo(40) },
  { country: 'CA', seats: 3.5, plan: 'team', last_login_at: daysAgo(40), unsubscribed_at: daysAgo(3) },
  { country: 'DE', seats: 10, name: 'Émile' },
  { name: 'zoe' },
];
const USERS = people(5, (index) => ROWS[index]);

onEachDatabase('a question', (kind) => {
  test("about one user gives each rule beside the user's own value, and consent apart", async () => {
    const { segments, users } = await withUsers(kind, USERS);
    const out = await segments.explain('u0@example.com', {
      segment: 'winback',
      where: 'not (country = US or country = CA)',
    });
    expect(out).toMatchObject({
      matches: false,
      sendable: false,
      unsatisfied: ['activity(inactive)', 'not country = "US"'],
    });
    expect(out.tree.parts![2]).toEqual({
      rule: 'activity(inactive)',
      holds: false,
      actual: 'last login 212 days ago; needs 30 to 180 days',
    });
    expect(await segments.explain('u2@example.com', 'country = CA')).toMatchObject({
      matches: true,
      sendable: false,
      consent: { unsubscribed: true, suspended: false },
    });
    expect(await users.show('u1@example.com')).toMatchObject({
      segments: ['all', 'inactive', 'winback'],
      engagement: 'not_engaged',
    });
  });

  test('about an empty segment names the rule that emptied it, what each rule alone costs, and what is missing', async () => {
    const { segments } = await withUsers(kind, USERS);
    expect(await segments.analyze('country = US and attr.plan = team and verified')).toMatchObject({
      emptiedBy: 'attr.plan = "team"',
      funnel: [
        { remaining: 2, keptOutAlone: 1 },
        { remaining: 0, keptOutAlone: 2 },
        { remaining: 0, keptOutAlone: 0 },
      ],
      missing: { country: 1, 'attr.plan': 2, email_verified_at: 0 },
      audience: { countries: { US: 2, CA: 1, DE: 1, unknown: 1 } },
    });
  });

  test("by a field gives its values or its range, and a facet lifts only that field's filter", async () => {
    const { segments } = await withUsers(kind, USERS);
    const by = async (field) => (await segments.analyze({}, { by: field })).by;
    expect(await by('attr.plan')).toMatchObject({ values: { pro: 2, team: 1 }, missing: 2 });
    expect(await by('tags')).toMatchObject({ values: { a: 2, b: 1 }, missing: 3 });
    expect(await by('seats')).toMatchObject({ min: 2, max: 10, mean: 6.375, values: { 10: 2 } });
    expect(await by('is_suspended')).toMatchObject({ values: { false: 5 } });
    expect(await by('last_login_at')).toMatchObject({ min: new Date(ROWS[0].last_login_at!) });
    await expect(by('contry')).rejects.toThrow('Did you mean "country"?');
    const { facet } = await segments.analyze('country = US and attr.seats > 3', { facet: 'country' });
    expect(facet).toMatchObject({ lifted: ['country = "US"'], values: { US: 1, CA: 1, DE: 1 } });
  });

  test('that compares segments gives sizes and overlaps', async () => {
    const { segments } = await withUsers(kind, USERS);
    await segments.save('north', 'country in (US, CA)');
    expect(await segments.compare(['north', 'dormant'])).toMatchObject({
      segments: [
        { matched: 3, sendable: 2, only: 2 },
        { matched: 3, sendable: 3, only: 2 },
      ],
      overlaps: [{ segments: ['north', 'dormant'], users: 1 }],
      inAny: 5,
    });
  });

  test.each([
    [undefined, '01234'],
    ['-attr.seats', '03214'],
    ['last_login_at', '01234'],
    ['-last_login_at', '12034'],
    ['name', '43012'],
  ])(
    'for a preview sorted by %s pages through every user once, ties and missing values included',
    async (sort, order) => {
      const { segments } = await withUsers(
        kind,
        people(5, (i) => (i === 2 ? { ...ROWS[2], last_login_at: ROWS[1].last_login_at } : ROWS[i])),
      );
      let [seen, cursor] = ['', undefined as string | undefined];
      do {
        const page = await segments.preview({}, { sort, cursor, limit: 1 });
        [seen, cursor] = [seen + page.users[0].email[1], page.next ?? undefined];
      } while (cursor);
      expect(seen).toBe(order);
      await expect(segments.preview({}, { cursor: 'nonsense' })).rejects.toMatchObject({ code: 'usage' });
    },
  );

  test('for all users iterates over more than a page', async () => {
    const { segments } = await withUsers(
      kind,
      people(4001, (index) => ({ is_suspended: index === 7 })),
    );
    expect(new Set(emails(await collect(segments.users({}, { sendable: true })))).size).toBe(4000);
  });
});

test('a specification that a program defined runs in a worker, and names the skip', async () => {
  const BigTeam = defineSpecification('BigTeam', (seats: number) =>
    SegmentBuilder.create().emailVerified().where('attr.seats', '>=', seats),
  );
  const { segmail, ledger } = await readyToSend('sqlite', USERS);
  await segmail.campaigns.send('news', BigTeam(10), { wait: false });
  await segmail.users.upsert({ email: 'u0@example.com', attributes: { seats: 1 } });
  await segmail.runWorker({ untilIdle: true });
  expect(await ledger()).toMatchObject({
    'u0@example.com': { reason: 'BigTeam(10)' },
    'u3@example.com': { state: 'sent' },
  });
});

test('plain objects are filtered and grouped with no database', () => {
  const users = [
    { id: 1, country: 'US', email_verified_at: new Date() },
    { id: 2, country: 'DE' },
  ];
  expect(Specification.parse('segment(dormant)').filter(users)).toEqual([users[0]]);
  expect(Specification.group(users, { us: 'country = us', any: 'country is set' })).toEqual({
    us: [users[0]],
    any: users,
  });
  expect(() => Specification.parse('segment(vip)').filter(users)).toThrow('segments.resolve');
});
