// Opens what a released version stored, and asks it what that version answered.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { expect, test } from 'vitest';
import { cli } from './cli.js';
import { csvFile, open, SENDER, served } from './installation.js';
import { startRelay } from './relay.js';
import { emptyDatabase, onEachDatabase, onPostgres } from './services.js';

function read(path) {
  return existsSync(path) ? readFileSync(path) : gunzipSync(readFileSync(`${path}.gz`));
}

/** pg_dump's COPY blocks need psql. As INSERTs, any client can run them. */
function withInserts(dump) {
  const ESCAPES = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
  const literal = (cell) =>
    cell === '\\N' ? 'null' : pg.escapeLiteral(cell.replace(/\\(.)/g, (_, letter) => ESCAPES[letter] ?? letter));
  return dump.replace(/^COPY (.*) FROM stdin;\n((?:.*\n)*?)\\\.$/gm, (_, into, rows) =>
    rows.replace(/.+/g, (row) => `insert into ${into} values (${row.split('\t').map(literal)});`),
  );
}

/** A database of this test's own, holding what is in the folder. */
export async function restore(folder, kind) {
  const db = await emptyDatabase(kind);
  if (kind === 'postgres') {
    const [{ schema }] = await onPostgres('select current_schema() as schema', db);
    const dump = withInserts(read(`${folder}/postgres.sql`).toString());
    await onPostgres(dump.replace(/^\\(?:un)?restrict .*/gm, '').replace(/(?<=[ '])public\./g, `${schema}.`), db);
  } else if (existsSync(`${folder}/sqlite.sql`)) new Sqlite(db).exec(read(`${folder}/sqlite.sql`).toString()).close();
  else writeFileSync(db, read(`${folder}/segmail.db`));
  return db;
}

export function answersAsReleased(folder) {
  const expected = JSON.parse(readFileSync(`${folder}/expected.json`, 'utf8'));

  onEachDatabase('a database of format 1', (kind) => {
    test('gives every count and every ledger as it did', async () => {
      const { segments, campaigns } = open({ db: await restore(folder, kind) });
      for (const [rule, count] of Object.entries<object>(expected.counts))
        expect(await segments.count(rule, { asOf: expected.asOf }), rule).toMatchObject(count);
      for (const [name, counts] of Object.entries(expected.campaigns))
        expect((await campaigns.status(name)).counts, name).toEqual(counts);
    });

    test('sends what it owed, once', async () => {
      const relay = await startRelay();
      const env = { SEGMAIL_DB: await restore(folder, kind), SEGMAIL_SMTP_URL: relay.url, SEGMAIL_FROM: SENDER.from };
      expect((await cli(env).json('campaign', 'resume', 'owed', '--wait')).state).toBe('finished');
      expect(relay.recipients()).toEqual(expected.owedTo.toSorted());
    });

    test('lets no import bring back someone who was erased', async () => {
      const { users } = open({ db: await restore(folder, kind) });
      const list = csvFile([{ email: expected.erased }, { email: 'new@example.com' }]);
      expect(await users.import(list, { assumeVerified: true })).toMatchObject({ created: 1, rejected: 1 });
      await expect(users.show(expected.erased)).rejects.toThrow('No user');
    });

    test('keeps the links of a sent mail working', async () => {
      const segmail = open({ db: await restore(folder, kind) });
      const [url, { to, clickPath, clickTarget, unsubscribePath }] = [await served(segmail), expected.mail];
      expect((await fetch(url + clickPath, { redirect: 'manual' })).headers.get('location')).toBe(clickTarget);
      expect((await segmail.users.show(to)).sendable).toBe(true);
      expect((await fetch(url + unsubscribePath, { method: 'POST' })).status).toBe(200);
      expect((await segmail.users.show(to)).excluded).toBe('unsubscribed');
    });
  });
}
