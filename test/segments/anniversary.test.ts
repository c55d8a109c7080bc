import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { SegmentBuilder, Specification } from '../../src/index.js';
import { emptyApp } from '../db/app-tables/agreement-app.js';
import { emails } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

const numbered = (users) => users.map((facts, index) => ({ ...facts, email: `u${index}@example.com` }));

async function expectMatches({ segments }, users, text, options, expected) {
  const { users: found } = await segments.preview(text, { asOf: options.now, limit: 1000 });
  expect(emails(found), `${text} at ${options.now}`).toEqual(emails(expected));
  expect(emails(Specification.parse(text).filter(users, options))).toEqual(emails(expected));
}

onEachDatabase('an anniversary', (kind) => {
  test('is on the same day and month of a later year, and for 29 February on the 28th in other years', async () => {
    const timezone = 'America/Los_Angeles';
    const days = ['1990-02-28', '1992-02-29', '1604-02-29', '1990-03-01', '2027-02-28', 'soon', undefined];
    const users = numbered(days.map((birthday) => ({ attributes: { birthday } })));
    const segmail = await storeFacts(kind, users, { timezone });
    for (const [text, now, places] of [
      ['anniversary(attr.birthday)', '2027-02-28T23:59', [0, 1, 2]],
      ['anniversary(attr.birthday)', '2027-03-01T00:00', [3]],
      ['anniversary(attr.birthday)', '2028-02-28T00:00', [0, 4]],
      ['anniversary(attr.birthday)', '2028-02-29T12:00', [1, 2]],
      ['anniversary(attr.birthday, 1w)', '2027-02-22T20:00', [3]],
      ['not anniversary(attr.birthday)', '2027-02-28T08:00', [3, 4, 5, 6]],
    ] as const) {
      const expected = places.map((place) => users[place]);
      await expectMatches(segmail, users, text, { now, timezone }, expected);
    }
  });

  test.each([
    ['America/New_York', '03-11'],
    ['America/Sao_Paulo', '10-15'],
    ['Pacific/Apia', '12-30'],
    ['Asia/Kolkata', '01-01'],
  ])('follows the clocks of %s as they were on %s of each year', async (timezone, monthDay) => {
    const times = [1700, 1883, 1943, 1974, 2006, 2007, 2011, 2012, 2017, 2025, 2026].flatMap((year) =>
      [0, 1].flatMap((days) => {
        const day = DateTime.utc(year, ...(monthDay.split('-').map(Number) as [number, number])).plus({ days });
        const start = DateTime.fromISO(day.toISODate()!, { zone: timezone }).toMillis();
        return [start - 1, start, start + 1];
      }),
    );
    const users = numbered(times.map((time) => ({ created_at: new Date(time) })));
    const expected = users.filter(({ created_at }) => {
      const local = DateTime.fromJSDate(created_at, { zone: timezone });
      return local.toFormat('MM-dd') === monthDay && local.year < 2026;
    });
    const segmail = await storeFacts(kind, users, { timezone });
    await expectMatches(
      segmail,
      users,
      'anniversary(created_at)',
      { now: `2026-${monthDay}T12:00`, timezone },
      expected,
    );
  });

  test("of an app's date column is on that day, west of Greenwich too", async () => {
    const { run, connect } = await emptyApp(kind);
    await run(`create table users (id integer primary key, born date);
      insert into users values (1, '1990-03-15'), (2, '1990-03-16'), (3, null)`);
    const users = { from: 'users', id: 'id', email: "id || '@example.com'", verified: 'true', subscribed: 'true' };
    const { segments } = connect({ users: { ...users, attributes: { birthday: 'born' } } }).segmail;
    expect(emails((await segments.preview('anniversary(attr.birthday)')).users)).toEqual(['1@example.com']);
    expect((await segments.explain('1@example.com', 'anniversary(attr.birthday)')).tree).toMatchObject({
      holds: true,
      actual: '1990-03-15; the day in question is 2026-03-15',
    });
    const inBerlin = connect({ timezone: 'Europe/Berlin', users: { ...users, attributes: { birthday: 'born' } } });
    expect((await inBerlin.segmail.segments.count('anniversary(attr.birthday)')).warnings).toEqual([
      expect.stringContaining('Set SEGMAIL_TIMEZONE=Europe/Berlin'),
    ]);
  });
});

test('the builder writes an anniversary as the text does', () => {
  expect(String(SegmentBuilder.create().anniversary('attr.birthday').anniversary('created_at', 7).build())).toBe(
    'anniversary(attr.birthday) and anniversary(created_at, 7d)',
  );
});

test.each([
  ['anniversary(name)', 'takes a date'],
  ['anniversary(birthday)', 'attr.birthday'],
  ['anniversary(created_at, 12h)', 'whole days'],
])('%s is refused', (text, words) => {
  expect(() => Specification.parse(text)).toThrow(words);
});
