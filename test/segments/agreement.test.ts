import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Specification } from '../../src/index.js';
import { NOW, rule, SEED, user, ZONE } from '../support/arbitraries.js';
import { emails } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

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

  test('is explained for each stored user as it is counted', async () => {
    const users = fc
      .sample(user, { seed: SEED, numRuns: 6 })
      .map((facts, index) => ({ ...facts, email: `u${index}@example.com` }));
    const everyName = { x: 1, größe: 1, total: 1 };
    const events = ['click', 'order', 'my.order'].map((type) => ({ type, at: NOW, properties: everyName }));
    const all = [...users, { email: 'names@example.com', attributes: everyName, events }];
    const { segments } = await storeFacts(kind, all, { timezone: ZONE });
    await fc.assert(
      fc.asyncProperty(rule, async (json) => {
        const specification = Specification.fromJSON(json);
        const explained = await Promise.all(
          all.map(({ email }) => segments.explain(email, specification, { asOf: NOW })),
        );
        expect(await segments.count(specification, { asOf: NOW })).toMatchObject({
          matched: explained.filter(({ matches }) => matches).length,
          sendable: explained.filter(({ sendable }) => sendable).length,
        });
        for (const { matches, unsatisfied } of explained) expect(unsatisfied.length === 0).toBe(matches);
      }),
      { seed: SEED, numRuns: 80 },
    );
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

test('a remainder is empty exactly when the rule holds, and never holds itself', () => {
  fc.assert(
    fc.property(rule, user, (json, fields) => {
      const [specification, facts, options] = [
        Specification.fromJSON(json),
        { ...fields, email: 'a@example.com' },
        { now: NOW },
      ];
      const remainder = specification.remainderUnsatisfiedBy(facts, options);
      expect(remainder === null).toBe(specification.isSatisfiedBy(facts, options));
      expect(remainder?.isSatisfiedBy(facts, options)).not.toBe(true);
    }),
    { seed: SEED, numRuns: 500 },
  );
});
