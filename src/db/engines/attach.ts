// An app's SQLite file, beside segmail's own on one connection.
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type Sqlite from 'better-sqlite3';
import { codeOf, SegmailError } from '../../errors.js';

/** better-sqlite3 reads this once, as it opens its first database. Only a URI can attach a file read-only. */
export function allowUris(): void {
  process.env.SQLITE_USE_URI ??= '1';
}

function attach(client: Sqlite.Database, path: string): void {
  if (!existsSync(path)) throw new SegmailError('database', `The app's database ${path} is not there.`);
  const statement = client.prepare('attach ? as app');
  try {
    statement.run(`${pathToFileURL(path).href}?mode=ro`);
  } catch (error) {
    if (!codeOf(error).startsWith('SQLITE_CANTOPEN')) throw error;
    // The program had opened a database before segmail did. No statement of segmail's writes to the file either way.
    statement.run(path);
  }
}

/** SQLite looks for a bare name in `temp` first, and a view there keeps the app's SQL from finding segmail's table. */
export function attachApp(client: Sqlite.Database, path: string): void {
  if (client.prepare("select 1 from pragma_database_list where name = 'app'").get() === undefined) attach(client, path);
  const names = client
    .prepare<[], string>("select name from main.sqlite_schema where type = 'table' and name not like 'sqlite%'")
    .pluck()
    .all();
  for (const name of names) client.exec(`create temp view if not exists "${name}" as select * from app."${name}"`);
}
