// Creating a database takes longer than a sequence does, so one is emptied and used again.
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { onTestFinished } from 'vitest';

/** Returns a function that empties every table which is empty now. */
export async function wiperOf(kind: string, location: string): Promise<() => Promise<unknown>> {
  const { rows, run, listTables } = kind === 'sqlite' ? onSqlite(location) : await onPostgres(location);
  const tables: string[] = [];
  for (const { name } of await rows(listTables)) {
    if ((await rows(`select 1 from "${name}" limit 1`)).length === 0) tables.push(name);
  }
  const deletes = tables.map((name) => `delete from "${name}"`);
  // PostgreSQL checks foreign keys at the end of a statement, so the deletes have to be one.
  const asOne = `with ${deletes.map((each, index) => `d${index} as (${each})`).join(', ')} select`;
  return () => run(kind === 'sqlite' ? `begin; ${deletes.join('; ')}; commit` : asOne);
}

function onSqlite(path: string) {
  const client = new Sqlite(path);
  client.pragma('foreign_keys = off');
  onTestFinished(() => void client.close());
  return {
    listTables: `select name from sqlite_schema where type = 'table' and name not like 'sqlite%'`,
    rows: async (query: string): Promise<any[]> => client.prepare(query).all(),
    run: async (statements: string) => client.exec(statements),
  };
}

async function onPostgres(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  const rows = async (query: string) => (await client.query(query)).rows;
  return { listTables: 'select tablename as name from pg_tables where schemaname = current_schema()', rows, run: rows };
}
