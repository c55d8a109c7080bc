import { expect, test } from 'vitest';
import { SegmentBuilder } from '../../src/index.js';
import { emptyApp } from '../db/app-tables/agreement-app.js';
import { onEachDatabase } from '../support/services.js';
import { storeFacts } from '../support/store-facts.js';

const USERS = [
  {
    email: 'a@example.com',
    attributes: { seats: 5, used: 2, birthday: '1990-03-08', born: '08.03.1990', trial: true, zip: 10115, plan: 'pro' },
    events: [{ type: 'order', at: '2026-01-01', properties: { day: '2026-01-01' } }],
  },
  { email: 'b@example.com', attributes: { home: 'DE', channel: 'sms' } },
];

const DOUBTFUL = {
  'attr.used != "attr.seats"': 'write attr.used != attr.seats, without quotes',
  'attr.home != country': 'write attr.home != user.country',
  'attr.birthday = today': 'anniversary(attr.birthday)',
  'attr.birthday within next 7d': 'Write anniversary(attr.birthday)',
  'attr.birthday = 03/08/1990': 'Write a date as 2026-03-08',
  'attr.birthday = 03-08': 'attr.birthday holds dates',
  'attr.used != seats': 'attr.used holds numbers',
  'attr.trial = yes': 'Write true or false',
  'attr.plan > 5': "no user's attr.plan is a number",
  'attr.plan < count(order)': "no user's attr.plan is a number",
  'anniversary(attr.born)': "no user's attr.born is a date",
  'attr.seats between 10 and 5': 'Write "between 5 and 10"',
  'created_at between 2026-02-01 and 2026-01-01': 'nothing is in that range',
  'count(order, day = yesterday) > 0': '"yesterday" is compared as text',
  'count(order) >= 0': 'holds for everyone',
  'mails(7d) < 0': 'holds for nobody',
  'last(order) within next 7d': 'later events are left out',
  'last(order, 30d) older than 60d': 'Take out the 30d',
  'count(order, since last(order)) = 0': 'no order event comes after the last one',
  'attr.seats > attr.seats': 'both sides are the same',
  'country = US and verified and country = CA': 'holds for nobody. Write country in (…)',
  'verified and (country != US or country != CA)': 'holds for everyone. Write country not in (…)',
};

const SOUND = [
  'attr.used != attr.seats',
  'attr.channel = email',
  'attr.plan = enterprise',
  'attr.zip = 02134',
  'attr.seats in (5, many)',
  'anniversary(attr.birthday)',
  'created_at between 2026-01-01T10:00 and 2026-01-01',
  'count(order) <= 0 or count(order) != 3',
  'last(order, 90d) older than 60d',
  'count(order, since first(order)) = 0',
  'tags = a and tags = b',
  'country = US or country = CA',
];

onEachDatabase('a rule that can hardly mean what it says', (kind) => {
  test('gets a warning that says what to write, and a sound one gets none', async () => {
    const { segments } = await storeFacts(kind, USERS);
    for (const [rule, words] of Object.entries(DOUBTFUL))
      expect.soft((await segments.count(rule)).warnings.join('\n'), rule).toContain(words);
    for (const rule of SOUND) expect.soft((await segments.count(rule)).warnings, rule).toEqual([]);
  });

  test('keeps its meaning if it was stored with the name of an attribute as text', async () => {
    const { segments } = await storeFacts(kind, USERS);
    await segments.save('old', SegmentBuilder.create().where('attr.seats', '=', 'attr.seats'));
    expect(await segments.count({ segment: 'old' })).toMatchObject({ rule: 'attr.seats = "attr.seats"', matched: 0 });
  });

  test("is judged by all of an app's users, and not by the first few", async () => {
    const { run, connect } = await emptyApp(kind);
    const rows = Array.from({ length: 600 }, (_, id) => `(${id}, '${id === 599 ? 7 : 'few'}')`);
    await run(`create table users (id integer primary key, size text); insert into users values ${rows}`);
    const users = { from: 'users', id: 'id', email: "id || '@example.com'", verified: 'true', subscribed: 'true' };
    const { segments } = connect({ users: { ...users, attributes: { size: 'size' } } }).segmail;
    expect(await segments.count('attr.size > 5')).toMatchObject({ matched: 1, warnings: [] });
    expect((await segments.count('attr.size within 7d')).warnings).toEqual([expect.stringContaining('is a date')]);
  });
});
