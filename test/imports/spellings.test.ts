// Apostrophes, printed times, characters that cannot be seen, and long numbers.
import { expect, test } from 'vitest';
import { printedTime } from '../../src/imports/cells/printed-times.js';
import { parseTime } from '../../src/segments/values/time.js';
import { withPlainSpaces } from '../../src/segments/values/spaces.js';
import { collect, open } from '../support/installation.js';
import { emptyDatabase, onEachDatabase, tempFile } from '../support/services.js';

async function imported(content, kind = 'sqlite') {
  const segmail = open({ db: await emptyDatabase(kind) });
  const result = await segmail.users.import(tempFile('users', content), { assumeVerified: true });
  return { ...result, segmail, users: await collect(segmail.segments.users()) };
}

test('an apostrophe before all the text of a column is taken off, once', async () => {
  const { users } = await imported(`user_id,email,name,phone,zip,nick,logins
'auth0|a1,'ann@example.com,'Ann Lee,'+49 30 1,'01234,,3
'auth0|a2,'o'brien@example.com,''t Hooft,,'10001,'Bo,4
'auth0|a3,''tis@example.com,'=1+1,,,NULL,5`);
  expect(users).toMatchObject([
    { external_id: 'auth0|a1', email: 'ann@example.com', name: 'Ann Lee', attributes: { phone: '+49 30 1' } },
    { email: "o'brien@example.com", name: "'t Hooft", attributes: { zip: '10001', nick: 'Bo', logins: 4 } },
    { email: "'tis@example.com", name: '=1+1' },
  ]);
});

test.each([
  [["'t Hooft", "'s Jacob"]],
  [["'Abdullah"]],
  [["'one'", "'two'"]],
  [[...Array.from({ length: 4_000 }, (_, index) => `'Name ${index}`), 'Ann']],
])('apostrophes that may be part of the names stay: %#', async (names) => {
  const { users } = await imported(['email,name', ...names.map((name, at) => `u${at}@example.com,${name}`)].join('\n'));
  expect(users.map(({ name }) => name)).toEqual(names);
});

test('an export keeps its apostrophes, although every row has one', async () => {
  const segmail = open({ db: await emptyDatabase() });
  const given = [
    { email: "'a@example.com", name: "'Aiea" },
    { email: "'b@example.com", name: "'Ewa" },
  ];
  await segmail.users.upsert(given);
  expect((await imported((await collect(segmail.users.export({}))).join(''))).users).toMatchObject(given);
});

test.each([
  '2026-01-05 14:00:00 +0400 +04',
  '2026-01-05 10:00:00.000000 +0000 +0000',
  '2026-01-05 15:45:00 +0545 +0545',
  '2026-01-05 11:00:00 +0100 CET m=+0.000012345',
  '2026-01-05T11:00+01:00[Europe/Paris]',
  '2026-01-05T10:00:00Z[UTC]',
  '2026-01-05T11:00:00+01:00[Europe/Paris][u-ca=iso8601]',
  '2026-01-05 11:00:00.000000 Europe/Paris',
  '2026-01-05T11:00:00[Europe/Paris]',
  'Mon Jan  5 11:00:00 CET 2026',
  'Mon Jan 05 10:00:00 +0000 2026',
  'Mon Jan 5 11:00:00 2026 +0100',
  'Mon Jan  5 10:00:00 2026',
  'Mon, 05 Jan 2026 11:00:00.000000000 CET +01:00',
  'January 5, 2026 at 11:00:00\u202fAM UTC+1',
  '05/Jan/2026:11:00:00 +0100',
  '05-JAN-26 10.00.00.000000 AM',
  '20260105T100000Z',
  '/Date(1767607200000+0100)/',
])('%s is ten o’clock', (text) => {
  expect(parseTime(printedTime(text, 'dmy')!, 'UTC')).toBe(Date.UTC(2026, 0, 5, 10));
});

test.each(['2026-01-05 10:00:00 Mars/Olympus', 'Mon Jan  5 11:00:00 IST 2026', 'call at 10:00 on Monday'])(
  '%s is no time',
  (text) => expect(printedTime(text, 'dmy')).toBeUndefined(),
);

test('printed times are read in fields and in attributes', async () => {
  const time = '2026-01-01 10:00:00.123456 +0400 +04';
  expect((await imported(`email,created_at,paid\na@example.com,${time},${time}`)).users).toMatchObject([
    { created_at: new Date('2026-01-01T06:00:00.123Z'), attributes: { paid: '2026-01-01T06:00:00.123Z' } },
  ]);
});

test.each(['1767607200.123', '1767607200123', '1767607200123456', '1767607200123000000'])(
  'the Unix time %s is read from text and from a number',
  async (time) => {
    const { users } = await imported(`{"email":"a@example.com","createdAt":"${time}","last_login_at":${time}}`);
    const at = new Date('2026-01-05T10:00:00.123Z');
    expect(users).toMatchObject([{ created_at: at, last_login_at: at }]);
  },
);

test('a time of 0 is no value, and a verification of 0 is still a no', async () => {
  const { users } = await imported('email,last_login_at,email_verified\na@example.com,0,0');
  expect(users).toMatchObject([{ last_login_at: null, email_verified_at: null }]);
});

test('a huge quantity is a number, and an id that has lost digits is refused', async () => {
  const { users, rejections, segmail } = await imported(`{"email":"a@example.com","score":1e21,"bytes":1e18}
{"email":"b@example.com","external_id":1e21}
{"email":"c@example.com","external_id":9007199254740993}
{"email":"d@example.com","twitter":1234567890123456789}`);
  expect(users.map(({ attributes }) => attributes)).toEqual([{ score: 1e21, bytes: 1e18 }]);
  expect(rejections.map(({ line }) => line)).toEqual([2, 3, 4]);
  expect((await segmail.segments.count('attr.score > 1000')).matched).toBe(1);
});

test.each(['می\u200cخواهم', '👩\u200d💻', 'שלום\u200f!'])('%s keeps the marks that belong to it', (text) => {
  expect(withPlainSpaces(text)).toBe(text);
});

onEachDatabase('characters that cannot be seen', (kind) => {
  test('are made plain, and a rule matches with them or without', async () => {
    const { users, segmail } = await imported(
      'email,external_id,name,tier,tags,city,paid,since,unsubscribed_types\n' +
        '\u200b\u202aann@example.com\u202c,a\u00a01,Ann\u2009Lee,Gold\u00a0Plan,"v\u200bip,early\u00a0bird",' +
        'New\u00a0York,yes\u200b,\u200e25.\u200e03.2026,new\u00a0things',
      kind,
    );
    expect(users).toMatchObject([
      {
        email: 'ann@example.com',
        external_id: 'a\u00a01',
        name: 'Ann Lee',
        tags: ['vip', 'early bird'],
        unsubscribed_types: ['new\u00a0things'],
        attributes: { city: 'New York', paid: true, since: '2026-03-25T00:00:00.000Z' },
      },
    ]);
    const rules = (space) => [
      `attr.city = "New${space}York"`,
      `not (attr.city != "New${space}York")`,
      `name contains "n${space}L"`,
      `tags has "early${space}bird"`,
      `tier("Gold${space}Plan", require_active = false)`,
    ];
    for (const rule of [...rules(' '), ...rules('\u00a0'), 'external_id = "a\u00a01"'])
      expect(await segmail.segments.count(rule), rule).toMatchObject({ matched: 1, warnings: [] });
  });
});
