// These numbers are in databases already. If one changes, a file that is imported again counts twice.
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { open } from '../support/installation.js';
import { emptyDatabase, tempFile } from '../support/services.js';

const CSV = `email,type,at,ref,city,items,paid,gift,until
'ann@example.com,order,2026-01-01,'r1,New\u00a0York,"[{""sku"": ""a"", ""price"": 1.50}]",2026-01-01 10:00:00 +0400 +04,yes\u200b,infinity
'ann@example.com,order,2026-01-02,'r2,\u200b,[[1]],Mon Jan  5 11:00:00 CET 2026,no,2026-01-01`;

const JSON_LINE = JSON.stringify({
  email: 'ann@example.com',
  type: 'order',
  at: '2026-01-03',
  items: [{ sku: 'a\u00a0b', price: 1.5, token: 't' }, [2, 1], null, ' x ', '2026-01-01'],
  properties: { a: { b: 'c\u200b' }, n: 1 },
});

test('events keep the fingerprints that format 1 gave them, although their properties are tidied', async () => {
  const db = await emptyDatabase();
  const { users, events } = open({ db });
  await users.upsert({ email: 'ann@example.com' });
  await events.import([tempFile('a.csv', CSV), tempFile('a.jsonl', JSON_LINE)]);
  const client = new Sqlite(db, { readonly: true });
  const rows = client.prepare<[], any>('select fingerprint, properties from events order by at').all();
  client.close();
  expect(rows.map(({ fingerprint }) => fingerprint)).toEqual([669791280646848, 2007059209778669, 1583440250035928]);
  expect(JSON.parse(rows[0].properties)).toMatchObject({ city: 'New York', items: [{ sku: 'a', price: 1.5 }] });
  expect(JSON.parse(rows[2].properties).items[0]).toEqual({ sku: 'a b', price: 1.5 });
});
