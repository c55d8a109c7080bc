import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { otherWarnings } from '../../support/imports.js';
import { collect, open } from '../../support/installation.js';
import { emptyDatabase, tempFile } from '../../support/services.js';

async function imported(content, name = 'export.csv', options = {}) {
  const db = await emptyDatabase();
  const segmail = open({ db });
  const result = await segmail.users.import(tempFile(name, content), { assumeVerified: true, ...options });
  const users = await collect(segmail.segments.users());
  return {
    segmail,
    db,
    result,
    users,
    sendable: users.filter(({ excluded }) => !excluded).map(({ email }) => email.split('@')[0]),
  };
}

// In each file, exactly those named yes may be mailed.
test.each([
  ['Mailchimp', 'E-Mail-Adresse,CONFIRM_TIME,UNSUB_TIME\nno@a.example,2020-01-01 10:00:00,'],
  ['Mailchimp', 'Email Address,CONFIRM_TIME,CLEAN_TIME\nno@a.example,2020-01-01 10:00:00,'],
  [
    'Shopify',
    "Customer ID,Email,Accepts Email Marketing,Accepts SMS Marketing\n'1,yes@a.example,yes,no\n'2,no@a.example,no,yes\n'3,,yes,no\n'4,empty@a.example,,",
  ],
  ['Substack', 'email,email_disabled\nyes@a.example,false\nno@a.example,true\nodd@a.example,perhaps'],
  [
    'listmonk',
    'uuid,email,name,attributes,status\nu1,yes@a.example,A,{},enabled\nu2,no@a.example,B,{},blocklisted\nu3,odd@a.example,C,{},frozen',
  ],
  [
    'Klaviyo',
    'Email,Email Marketing Consent,Email Suppressions\nyes@a.example,SUBSCRIBED,[]\nno@a.example,UNSUBSCRIBED,\nnever@a.example,NEVER_SUBSCRIBED,\nempty@a.example,,\nbounced@a.example,SUBSCRIBED,"[{""reason"":""HARD_BOUNCE""}]"',
  ],
  [
    'HubSpot',
    'Record ID,Email,Unsubscribed from all email,Email hard bounce reason\n1,yes@a.example,,\n2,no@a.example,true,\n3,bounced@a.example,false,Unknown user',
  ],
  [
    'Brevo',
    'EMAIL;EMAIL_BLACKLISTED;SMS_BLACKLISTED;ADDED_TIME\nyes@a.example;No;Yes;03-04-2026\nno@a.example;Yes;No;03-04-2026',
  ],
  [null, 'email,status\nyes@a.example,Subscribed\nno@a.example,Unsubscribed\nodd@a.example,transactional'],
  [null, 'email,unsubscribed_at,is_suspended\nyes@a.example,,\nodd@a.example,last week,\nodder@a.example,,kind of'],
  [null, '{"email":"yes@a.example","prefs":{"optOut":false}}\n{"email":"no@a.example","prefs":{"optOut":true}}'],
])('an export of %s has the right people sendable: %#', async (vendor, content) => {
  const { result, sendable, users } = await imported(content);
  expect(result.files[0].recognised).toBe(vendor);
  expect(sendable).toEqual(content.includes('yes@') ? ['yes'] : []);
  expect(users).toHaveLength(content.split('@').length - 1);
});

test("Mailchimp's columns become fields, and its file of non-subscribers has nobody sendable", async () => {
  const content =
    'Email Address,First Name,Last Name,CONFIRM_TIME,CC,TIMEZONE,TAGS\na@a.example,Ann,Lee,2020-01-01 10:00:00,ch,europe/zurich,"""VIP"",""Blog"""';
  const { users, sendable } = await imported(content, 'subscribed_members.csv', { assumeVerified: false });
  expect([sendable, users[0]]).toMatchObject([
    ['a'],
    { name: 'Ann Lee', country: 'CH', timezone: 'Europe/Zurich', tags: ['VIP', 'Blog'] },
  ]);
  expect((await imported(content, 'nonsubscribed_members.csv')).sendable).toEqual([]);
});

test("the details of Shopify's, Brevo's and listmonk's exports are read", async () => {
  const shopify = await imported(
    "Customer ID,Email,Accepts Marketing,Default Address Country Code,Total Spent,Phone\n'7001,a@a.example,yes,CA,12.50,'+15195550100",
  );
  expect(shopify.users[0]).toMatchObject({
    external_id: '7001',
    country: 'CA',
    attributes: { total_spent: 12.5, phone: '+15195550100' },
  });
  expect((await imported('EMAIL;ADDED_TIME\na@a.example;03-04-2026')).users[0].created_at).toEqual(
    new Date('2026-04-03'),
  );
  const listmonk = await imported(
    'uuid,email,attributes,status,created_at\nu,a@a.example,"{""a"":{""b"":1}}",enabled,2024-01-02 15:04:05.123456 +0000 UTC',
  );
  expect(listmonk.users[0]).toMatchObject({ attributes: { a_b: 1 }, created_at: new Date('2024-01-02T15:04:05.123Z') });
  expect(listmonk.result.warnings.join()).toContain('unsubscribed from a list');
});

test('passwords and tokens are never stored, and the import says so', async () => {
  const { result, db, segmail, users } = await imported(
    'id,email,password,remember_token\n7,a@a.example,hunter2,hunter2',
  );
  await segmail.close();
  expect(otherWarnings(result.warnings)).toEqual([expect.stringContaining('Dropped password, remember_token')]);
  expect(users[0].external_id).toBe('7');
  expect(readFileSync(db, 'latin1')).not.toContain('hunter2');
});

test('a consent value that is not known is named, and holds a user back only until a later import is clear', async () => {
  const { segmail, result } = await imported('email,opt_in\na@a.example,maybe');
  expect(result.warnings).toEqual([expect.stringMatching(/"opt_in".*"maybe"/)]);
  await segmail.users.import(tempFile('b.csv', 'email,opt_in\na@a.example,yes'), { assumeVerified: true });
  expect((await segmail.users.show('a@a.example')).sendable).toBe(true);
});

test('a row that says not to mail is heeded although it is rejected', async () => {
  const { segmail } = await imported('email\na@a.example');
  await segmail.users.import(
    tempFile('b.csv', 'email,unsubscribed,created_at\na@a.example,yes,yesterday\nb@a.example,no,'),
  );
  expect((await segmail.users.show('a@a.example')).excluded).toBe('suppressed');
});

test('with no verification column nobody is sendable, and the warning names the flag', async () => {
  const { sendable, result } = await imported('email\na@a.example', 'a.csv', { assumeVerified: false });
  expect([sendable, result.warnings]).toEqual([[], [expect.stringContaining('--assume-verified')]]);
});
