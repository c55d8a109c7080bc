import Papa from 'papaparse';
import { expect, test } from 'vitest';
import { createLiquid, skeletonRenderer } from '../../src/mail/render/liquid.js';
import { userVariables } from '../../src/mail/render/variables.js';
import { toAttributes } from '../../src/users/values.js';
import { collect, open } from '../support/installation.js';
import { emptyDatabase, onEachDatabase, tempFile } from '../support/services.js';

const email = 'ann@example.com';
const items = [
  { title: 'Mug', sku: 'a', price: 9.5, size: { w: 1, h: null }, notes: ['gift'] },
  { title: 'Cap', sku: 'b', price: 12 },
];
const FORMS = {
  JSON: JSON.stringify([{ email, items }]),
  CSV: Papa.unparse([{ email, items: JSON.stringify(items, null, 1) }]),
};

onEachDatabase('a list of objects', (kind) => {
  test.each(Object.keys(FORMS))('keeps its shape from %s, through an export and back', async (form) => {
    const { users } = open({ db: await emptyDatabase(kind) });
    await users.import(tempFile('users', FORMS[form]));
    expect((await users.show(email)).attributes).toEqual({ items });
    const exported = async (format) => (await collect(users.export({}, { format }))).join('');
    for (const again of [FORMS[form], await exported('csv'), await exported('json')])
      expect((await users.import(tempFile('users', again))).unchanged).toBe(1);
  });

  test('is its JSON text to a rule, in SQL and in memory', async () => {
    const { users, segments } = open({ db: await emptyDatabase(kind) });
    await users.upsert([{ email, attributes: { items } }]);
    for (const [rule, holds] of [
      ['attr.items is set', true],
      [`attr.items contains ${JSON.stringify('"sku":"b"')}`, true],
      [`attr.items has ${JSON.stringify(JSON.stringify(items[1]))}`, true],
      ['attr.items has "Cap"', false],
    ] as const) {
      expect((await segments.count(rule)).matched, rule).toBe(Number(holds));
      expect((await segments.explain(email, rule)).matches, rule).toBe(holds);
    }
  });

  test('loses its secrets, and what a database cannot hold', async () => {
    const { users } = open({ db: await emptyDatabase(kind) });
    const logins = [{ via: 'git\0hub\ud800', accessToken: 'x', more: [{ password: 'y', at: new Date(0) }] }];
    await users.upsert([{ email, attributes: { logins } }]);
    expect((await users.show(email)).attributes.logins).toEqual([
      { via: 'github\ufffd', more: [{ at: '1970-01-01T00:00:00.000Z' }] },
    ]);
  });
});

test('a template can loop over the objects', () => {
  const liquid = createLiquid('UTC', () => undefined);
  const values = [];
  const user = userVariables({ attributes: toAttributes({ items }, 'UTC') });
  skeletonRenderer(
    liquid,
    { user },
    values,
  )(liquid.parse('{% for i in user.attributes.items %}{{ i.sku }}{% endfor %}'));
  expect(values).toEqual(['a', 'b']);
});

test('an object has limits to its depth and size, and a long id in text keeps its digits', () => {
  const nested = (depth, inner) => (depth === 0 ? inner : { a: nested(depth - 1, inner) });
  expect(toAttributes({ x: [nested(9, { token: 't' })] }, 'UTC')).toEqual({ x: [nested(8, '{"a":{}}')] });
  expect(() => toAttributes({ x: [{ a: 'x'.repeat(70_000) }] }, 'UTC')).toThrow('longer than 65536');
  expect(toAttributes({ x: '[{"id":12345678901234567891}]' }, 'UTC')).toEqual({ x: [{ id: '12345678901234567891' }] });
});

test('a list of reasons in a CSV cell still says not to mail', async () => {
  const { users } = open({ db: await emptyDatabase() });
  const row = { email, 'Email Suppressions': '[{"reason":"HARD_BOUNCE"}]' };
  await users.import(tempFile('users', Papa.unparse([row])), { assumeVerified: true });
  expect((await users.show(email)).sendable).toBe(false);
});
