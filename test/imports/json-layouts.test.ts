import { expect, test } from 'vitest';
import { otherWarnings } from '../support/imports.js';
import { collect, open } from '../support/installation.js';
import { emptyDatabase, tempFile } from '../support/services.js';

const ROWS = [
  { email: 'ann@example.com', lists: [{ id: 3, owner: 'x@example.com' }] },
  { email: 'bo@example.com', lists: [] },
];
const FRIENDS = ['x', 'y', 'z'].map((name) => ({ email: `${name}@example.com` }));

async function imported(document, indent?) {
  const segmail = open({ db: await emptyDatabase() });
  const file = tempFile('users.json', JSON.stringify(document, null, indent));
  const result = await segmail.users.import(file, { assumeVerified: true });
  return { ...result, warnings: otherWarnings(result.warnings), users: await collect(segmail.segments.users()) };
}

test.each(
  Object.entries({
    'two levels down': { data: { results: ROWS, total: 2 } },
    'beside other lists': { links: ['a'], errors: [{ code: 1 }], users: ROWS, pages: [{ next: 2 }] },
    'deep, after much else': { log: Array(9_000).fill({ note: 'nothing' }), a: { 'b.c': { x: [{}], rows: ROWS } } },
    'under a title in another language': { data: { rows: ROWS.map(({ email }) => ({ sähköposti: email })) } },
    'filed by id': { users: { u1: { ...ROWS[0], friends: FRIENDS }, u2: ROWS[1] }, version: 1 },
    'filed by address': { 'ann@example.com': { name: 'Ann' }, 'bo@example.com': { name: 'Bo' } },
  }).flatMap(([name, document]) => [0, 2].map((indent) => [name, indent, document] as const)),
)('rows are found %s, indented by %i', async (_, indent, document) => {
  expect(await imported(document, indent)).toMatchObject({
    users: [{ email: 'ann@example.com' }, { email: 'bo@example.com' }],
    rejected: 0,
    warnings: [],
  });
});

test('a row that is filed by its id has that as a column', async () => {
  const segmail = open({ db: await emptyDatabase() });
  await segmail.users.import(tempFile('a.json', JSON.stringify({ u1: ROWS[0] })), { map: { id: 'external_id' } });
  expect((await segmail.users.show('ann@example.com')).external_id).toBe('u1');
});

test('other places that have addresses are named', async () => {
  expect(await imported({ data: { admins: FRIENDS.slice(2), results: ROWS } })).toMatchObject({
    created: 2,
    warnings: [expect.stringMatching(/from "data.results". Those in "data.admins" were not read/)],
  });
  expect(await imported({ a: FRIENDS, b: ROWS })).toMatchObject({
    created: 5,
    warnings: [expect.stringContaining('"a" and "b", and all of them were read')],
  });
});

test('a long list is read to its end', async () => {
  const results = Array.from({ length: 3_000 }, (_, index) => ({ email: `u${index}@example.com` }));
  expect((await imported({ data: { results } })).created).toBe(3_000);
});

test('a document that breaks off is refused', async () => {
  const file = tempFile('a.json', '{"data":{"results":[{"email":"a@example.com"},{"email":?');
  await expect(open({ db: await emptyDatabase() }).users.import(file)).rejects.toThrow('not valid JSON after row 1');
});

test.each([
  ['in a profile, beside a login', [{ profile: { login: 'x@example.com', email: 'ann@example.com' } }]],
  [
    'in a list that marks the primary one',
    [{ email: [{ value: 'x@example.com' }, { value: 'ann@example.com', primary: true }] }],
  ],
  [
    'in the attributes of JSON:API',
    { data: [{ type: 'customers', id: '1', attributes: { email: 'ann@example.com' } }] },
  ],
  [
    'among names and values',
    {
      Users: [
        {
          Attributes: [
            { Name: 'sub', Value: 'a' },
            { Name: 'email', Value: 'ann@example.com' },
          ],
        },
      ],
    },
  ],
  [
    'deep in a row that is filed by id',
    {
      contacts: {
        40: { fields: { all: { email: 'ann@example.com' } } },
        41: { fields: { all: { email: 'ann@example.com' } } },
      },
    },
  ],
])('an address is found %s', async (_, document) => {
  expect(await imported(document)).toMatchObject({
    users: [{ email: 'ann@example.com' }],
    rejected: 0,
    warnings: expect.not.arrayContaining([expect.stringContaining('not read')]),
  });
});
