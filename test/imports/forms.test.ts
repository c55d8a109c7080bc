// One table, saved in many ways.
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import Papa from 'papaparse';
import { expect, test } from 'vitest';
import writeXlsx from 'write-excel-file/node';
import { readFacts } from '../../src/db/users/rule-facts.js';
import { openDatabase } from '../../src/db/engines/open.js';
import { cli } from '../support/cli.js';
import { collect, open } from '../support/installation.js';
import { emptyDatabase, tempFile } from '../support/services.js';

type Grid = any[][];

const USERS: Grid = [
  [
    'email',
    'name',
    'email_verified_at',
    'is_suspended',
    'country',
    'timezone',
    'tags',
    'zip',
    'spent',
    'trial',
    'note',
  ],
  [
    'zoe@example.com',
    'Zoë Müller',
    '2026-03-04',
    'false',
    'DE',
    'Europe/Berlin',
    'a,b',
    '01234',
    '1234.5',
    'true',
    '5 € “off”;\nsecond line',
  ],
  [
    'bo@example.com',
    "Bo O'Neil",
    '2026-01-25T14:30:00',
    'true',
    'GB',
    'America/New_York',
    '',
    '10001',
    '0.25',
    'false',
    '',
  ],
  ['cy@example.com', '', '', 'false', '', '', 'c', '', '', '', ''],
];
const EVENTS: Grid = [
  ['email', 'type', 'at', 'total'],
  ['zoe@example.com', 'Café', '2026-03-04', '1234.5'],
  ['zoe@example.com', 'Café', '2026-03-04', '1234.5'],
  ['bo@example.com', 'order', '2026-01-25T14:30:00', '0.25'],
];

const csv = (grid: Grid, options = {}) => Papa.unparse(grid, { newline: '\n', ...options });
const spelt = (spellings) => (grid: Grid) => csv(grid.map((row) => row.map((cell) => spellings[cell] ?? cell)));
const dates = (day, time) => spelt({ '2026-03-04': day, '2026-01-25T14:30:00': time });
const typed = (cell) => (cell === '' ? null : /^(true|false|\d+\.\d+)$/.test(cell) ? JSON.parse(cell) : cell);
const objects = ([header, ...rows]: Grid) =>
  rows.map((row) => Object.fromEntries(header.map((key, index) => [key, typed(row[index])])));
const sheetCell = (cell) =>
  /^2026/.test(cell)
    ? { value: new Date(cell.includes('T') ? `${cell}Z` : cell), type: Date, format: 'dd/mm/yyyy hh:mm' }
    : typed(cell);
const xlsx = (grid: Grid) => writeXlsx([['Report'], [], ...grid.map((row) => row.map(sheetCell))] as any).toBuffer();

const FORMS: Record<string, (grid: Grid) => string | Buffer | Promise<Buffer>> = {
  'a byte-order mark and CRLF': (grid) => `\uFEFF${csv(grid, { newline: '\r\n' })}\r\n`,
  'CR line ends': (grid) => csv(grid, { newline: '\r' }),
  'UTF-16 with tabs': (grid) => iconv.encode(csv(grid, { delimiter: '\t' }), 'utf-16le', { addBOM: true }),
  'UTF-16BE with no mark': (grid) => iconv.encode(csv(grid), 'utf-16be'),
  'Windows-1252': (grid) => iconv.encode(csv(grid), 'windows-1252'),
  'semicolons and decimal commas': (grid) =>
    `sep=;\n${csv(grid, { delimiter: ';' }).replaceAll('1234.5', '1.234,50').replace('0.25', '0,25')}`,
  'thousands and currency': spelt({ '1234.5': '$1,234.50' }),
  'a title and empty rows': (grid) =>
    `Export of 2026,,\nBy,admin@example.com\n\n${csv(grid).replace('\nbo', '\n,,,\n\nbo')}\n\n`,
  'other titles': spelt({
    email: 'E-Mail Address',
    name: 'Full Name',
    email_verified_at: 'emailVerifiedAt',
    is_suspended: 'SUSPENDED',
    timezone: 'Time Zone',
    at: 'Timestamp',
    type: ' Event ',
  }),
  'a title in another language': spelt({ email: 'Sähköposti' }),
  'day first': dates('04/03/2026', '25/01/2026 14:30'),
  'month first': dates('3/4/26', '1/25/26 2:30 PM'),
  dots: dates('4.3.2026', '25.01.2026 14:30:00'),
  'month names': dates('March 4th, 2026', 'Sun, 25 Jan 2026 14:30:00 +0100'),
  "Go's times and Unix time": dates('2026-03-03 23:00:00.000000 +0000 UTC', '1769347800'),
  'other booleans': spelt({ true: 'YES', false: 'n' }),
  NULL: spelt({ '': 'NULL' }),
  '\\N': spelt({ '': '\\N' }),
  'names of places': spelt({
    DE: 'Deutschland',
    GB: 'UK',
    'Europe/Berlin': 'europe/berlin',
    'America/New_York': 'Eastern Time (US & Canada)',
  }),
  'other lists': spelt({ 'a,b': '["a", "b"]', c: '{c}' }),
  gzip: (grid) => gzipSync(csv(grid)),
  JSON: (grid) => JSON.stringify(objects(grid), null, 2),
  'JSON in a wrapper': (grid) => JSON.stringify({ count: 3, meta: { page: 1 }, data: objects(grid) }),
  'gzipped JSON Lines': (grid) =>
    gzipSync(
      objects(grid)
        .map((row) => JSON.stringify(row))
        .join('\r\n'),
    ),
  XLSX: xlsx,
};

async function stored(db) {
  const database = openDatabase(db);
  const users = await collect(open({ db }).segments.users());
  return Promise.all(users.map((user) => database.read((tx) => readFacts(tx, user)))).finally(database.close);
}

async function importedAs(form) {
  const db = await emptyDatabase();
  const segmail = open({ db, timezone: 'Europe/Berlin' });
  await segmail.users.import(tempFile('users', await form(USERS)));
  await segmail.events.import(tempFile('events', await form(EVENTS)));
  return stored(db);
}

test('the clean files give these values', async () => {
  expect((await importedAs(csv))[0]).toMatchObject({
    email_verified_at: new Date('2026-03-03T23:00:00Z'),
    tags: ['a', 'b'],
    attributes: { zip: '01234', spent: 1234.5, trial: true, note: '5 € “off”;\nsecond line' },
    events: [{ type: 'café', properties: { total: 1234.5 } }, { type: 'café' }],
  });
});

test.each(Object.keys(FORMS))('files with %s give what the clean files give', async (name) => {
  expect(await importedAs(FORMS[name])).toEqual(await importedAs(csv));
});

test.each(['Pacific/Kiritimati', 'America/Adak'])(
  'an XLSX file on standard input gives the same days under TZ=%s',
  async (TZ) => {
    const db = await emptyDatabase();
    for (const [name, grid] of Object.entries({ users: USERS, events: EVENTS })) {
      const { child, ended } = cli({ SEGMAIL_DB: db, SEGMAIL_TIMEZONE: 'Europe/Berlin', TZ }).start(
        name,
        'import',
        '-',
      );
      child.stdin.end(await xlsx(grid));
      expect((await ended).code).toBe(0);
    }
    expect(await stored(db)).toEqual(await importedAs(csv));
  },
);

test.each([
  [
    'email,created_at\na@example.com,03/04/2026',
    /"created_at".*--date-order/,
    { dateOrder: 'mdy' },
    { created_at: new Date('2026-03-04') },
  ],
  ['email,spent\na@example.com,"1,234"', /"spent".*--decimal/, { decimal: 'comma' }, { attributes: { spent: 1.234 } }],
  [
    iconv.encode('email,name\na@example.com,Мария', 'windows-1251'),
    /--encoding/,
    { encoding: 'windows-1251' },
    { name: 'Мария' },
  ],
  [
    'home,work\na@example.com,b@example.com',
    /no "email" column.*--map/,
    { map: { home: 'email' } },
    { email: 'a@example.com' },
  ],
] as const)(
  'what is ambiguous stops the import, and the flag that it names settles it: %#',
  async (content, message, flags, user) => {
    const { users } = open({ db: await emptyDatabase() });
    await expect(users.import(tempFile('a.csv', content))).rejects.toThrow(message);
    await users.import(tempFile('a.csv', content), flags);
    expect(await users.show('a@example.com')).toMatchObject(user);
  },
);

test.each([
  ['no usable row', 'email,name\n'],
  ['no usable row. Line 2: "nobody" is not an email address', 'email\nnobody'],
  ['has no rows', ''],
  ['line 2: a quote is not closed', 'email,name\na@example.com,"Ann\nb@example.com,Bo'],
  ['two columns that mean email', 'email,Email\na@example.com,b@example.com'],
  ['over 1 MB long', `email,name\na@example.com,${'x'.repeat(1_500_000)}`],
  ['more than 1000 columns', JSON.stringify([{ email: 'a@example.com', ...Array(1001).fill(1) }])],
  ['not valid JSON', '[{"email": "a@example.com"}, {"email": "b@exa'],
  ['incomplete gzip', gzipSync('email\na@example.com').subarray(0, 20)],
  ['is not text', Buffer.from('d0cf11e0a1b11ae100000000', 'hex')],
  ['no XLSX workbook', Buffer.from('PK\x03\x04nonsense')],
])('a file is refused whole with "%s"', async (message, content) => {
  const { users, segments } = open({ db: await emptyDatabase() });
  await expect(users.import(tempFile('a.csv', content))).rejects.toThrow(message);
  expect(
    await segments.count().then(
      ({ matched }) => matched,
      () => 0,
    ),
  ).toBe(0);
});
