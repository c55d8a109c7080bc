import { expect, test } from 'vitest';
import { otherWarnings } from '../support/imports.js';
import { collect, open } from '../support/installation.js';
import { emptyDatabase, tempFile } from '../support/services.js';

async function imported(content, options = {}) {
  const segmail = open({ db: await emptyDatabase() });
  const result = await segmail.users.import(tempFile('users.csv', content), { assumeVerified: true, ...options });
  return {
    ...result,
    warnings: otherWarnings(result.warnings),
    segmail,
    users: await collect(segmail.segments.users()),
  };
}

async function column(cells: string[], options = {}) {
  const rows = cells.map((cell, index) => `u${index}@example.com,"${cell}"`);
  const { users, warnings } = await imported(['email,x', ...rows].join('\n'), options);
  return { values: users.map(({ attributes }) => attributes.x), warnings };
}

test.each([
  ['1.2345E+03', 1234.5],
  ['1,2345E+03', 1234.5],
  ['1.234E+03', 1234],
  ['-2.5e3', -2500],
  ['1E+05', 100_000],
  ['1e-7', 0.0000001],
  ['4.47912345678E+11', 447_912_345_678],
  ['１２３４．５', 1234.5],
  ['－３', -3],
])('%s is the number %s', async (cell, value) => {
  expect(await column([cell])).toEqual({ values: [value], warnings: [] });
});

test.each(['12E345', '1E5', '4E-2', '12e-34', '０１２３４'])('the code %s stays as it is written', async (cell) => {
  expect(await column([cell])).toEqual({ values: [cell], warnings: [] });
});

test('a date in full-width digits is read, in a field and in an attribute', async () => {
  const { users } = await imported('email,created_at,x\na@example.com,２０２６／０３／０４,２５/０１/２０２６');
  expect(users).toMatchObject([{ created_at: new Date('2026-03-04'), attributes: { x: '2026-01-25T00:00:00.000Z' } }]);
});

test('a phone number that a spreadsheet has rounded stays text, with a warning', async () => {
  expect(await column(['1.23E+15', '4.16E+09'])).toEqual({
    values: ['1.23E+15', '4.16E+09'],
    warnings: [expect.stringMatching(/"x" has 2 cells, such as "1.23E\+15", .*rounded/)],
  });
});

test('ids that a spreadsheet has rounded are rejected, and do not make one user of two', async () => {
  const content = 'email,user_id\na@example.com,1.23E+15\nb@example.com,1.23E+15\nc@example.com,7';
  const { users, rejections } = await imported(content);
  expect(users).toMatchObject([{ email: 'c@example.com' }]);
  expect(rejections).toMatchObject([{ line: 2, reason: expect.stringContaining('user_id=ignore') }, { line: 3 }]);
  expect((await imported(content, { map: { user_id: 'ignore' } })).created).toBe(3);
});

test.each([
  [['1', '2.5', '3', 'n/a', 'about 4'], {}, /1 cell, such as "about 4", .* number/],
  [['2026-01-01', '2026-01-02', 'never', 'soon'], {}, /1 cell, such as "soon", .* date/],
  [['25/12/2026', '12/25/2026', '01/02/2026'], { dateOrder: 'dmy' }, /1 cell, such as "12\/25\/2026", .* date/],
])('text that is left among %j gets a warning', async (cells, options, warning) => {
  expect((await column(cells, options)).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a column with no title is dropped if it is empty, and kept if it is not', async () => {
  const { segmail, users } = await imported('email,,plan,\na@example.com,7,pro,\nb@example.com,,,\n');
  expect(users[0].attributes).toEqual({ column_2: 7, plan: 'pro' });
  await expect(segmail.segments.count('attr.column_4 is set')).rejects.toThrow('Unknown attribute');
});

test('a NUL character is named, and costs only its own row', async () => {
  const { created, rejections } = await imported(
    'email,name\na@example.com,A\0nn\nb@example.com\0,Bo\nc@example.com,Cy',
  );
  expect([created, rejections]).toMatchObject([
    1,
    [
      { line: 2, reason: 'name has a NUL character' },
      { line: 3, reason: 'email has a NUL character' },
    ],
  ]);
  await expect(imported('email\0,name\na@example.com,Ann')).rejects.toThrow('has a NUL character in line 1');
});

test.each(['users', 'history', 'suppressions'])('%s with several columns and no header are refused', async (table) => {
  const segmail = open({ db: await emptyDatabase() });
  const file = tempFile('rows.csv', 'a@example.com,news\nb@example.com,news\n');
  await expect(segmail[table].import(file)).rejects.toThrow('has no header: it starts with the row of a@example.com');
});
