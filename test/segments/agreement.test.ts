import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Specification } from '../../src/index.js';
import { NOW, rule, user, ZONE } from '../support/arbitraries.js';
import { emails } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

const SEED = Number(process.env.TEST_SEED ?? 1);

onEachDatabase('a random rule', (kind) => {
  test('gives the same users in SQL as in memory, and its negation gives exactly the others', async () => {
    const users = fc
      .sample(user, { seed: SEED, numRuns: 120 })
      .map((facts, index) => ({ ...facts, email: `Ü${index}@example.com` }));
    const segmail = await storeFacts(kind, users, { timezone: ZONE });
    const inSql = async (specification) =>
      emails((await segmail.segments.preview(specification, { asOf: NOW, limit: 1000 })).users);
    let splitting = 0;

    await fc.assert(
      fc.asyncProperty(rule, async (json) => {
        const specification = Specification.fromJSON(json);
        const matching = users.filter((facts) => specification.isSatisfiedBy(facts, { now: NOW, timezone: ZONE }));
        expect(await inSql(specification), String(specification)).toEqual(emails(matching));
        expect(await inSql(specification.not())).toEqual(emails(users.filter((facts) => !matching.includes(facts))));
        if (matching.length > 0 && matching.length < users.length) splitting += 1;
      }),
      { seed: SEED, numRuns: 300 },
    );
    expect(splitting).toBeGreaterThan(150);
  });
});

test('a random rule comes back the same from its text and from its JSON', () => {
  fc.assert(
    fc.property(rule, (json) => {
      const specification = Specification.fromJSON(json);
      expect(Specification.parse(String(specification)).toJSON()).toEqual(specification.toJSON());
      expect(String(Specification.fromJSON(JSON.parse(JSON.stringify(specification))))).toBe(String(specification));
    }),
    { seed: SEED, numRuns: 1000 },
  );
});
