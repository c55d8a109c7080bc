// SQLite has one writer, so a plan looks for its users under a snapshot and takes the write lock only to store them.
import { sql, type SQL } from 'drizzle-orm';
import type { Database, Session } from '../database.js';
import type { UserSource } from '../users/source.js';

let made = 0;

/** Keeps the users for whom `wanted` holds, and gives a condition that holds for them in later transactions. */
export type Shortlist = (tx: Session, source: UserSource, wanted: SQL) => Promise<SQL>;

/** On PostgreSQL a scan keeps no other writer waiting. */
export function needsShortlist({ dialect }: Session): boolean {
  return dialect.name === 'sqlite';
}

/** The list is a temporary table, which no other process sees and a crash leaves nothing of. */
export async function withShortlist<T>(db: Database, work: (shortlist: Shortlist) => Promise<T>): Promise<T> {
  const tables: SQL[] = [];
  try {
    return await work(async (tx, { from, key }, wanted) => {
      const table = sql.raw(`temp.segmail_shortlist_${(made += 1)}`);
      tables.push(table);
      const column = tx.app?.direct ? sql`user_key` : sql`user_key integer primary key`;
      await tx.run(sql`create table ${table} (${column})`);
      await tx.run(sql`insert into ${table} select ${key} from ${from} where ${wanted}`);
      return sql`${key} in (select user_key from ${table})`;
    });
  } finally {
    // A plan that is stored must not seem to have failed. The table goes with the connection in any case.
    for (const table of tables)
      await db.read((tx) => tx.run(sql`drop table if exists ${table}`)).catch(() => undefined);
  }
}
