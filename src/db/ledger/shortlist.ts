// SQLite has one writer, so a plan looks for its users under a snapshot and takes the write lock only to store them.
import { sql, type SQL } from 'drizzle-orm';
import type { Database, Session } from '../database.js';
import type { UserSource } from '../users/source.js';

let made = 0;

// Storing this many takes about a hundredth of a second.
const BATCH_USERS = 2_500;

/** The users whom one transaction stores. */
export interface Batch {
  readonly holds: SQL;
  /** How many users come after them. */
  readonly left: number;
}

/** Keeps the users for whom `wanted` holds, for later transactions. It gives at least one batch, and the earliest `due` first. */
export type Shortlist = (tx: Session, source: UserSource, wanted: SQL, due: SQL | undefined) => Promise<Batch[]>;

/** On PostgreSQL a scan keeps no other writer waiting. */
export function needsShortlist({ dialect }: Session): boolean {
  return dialect.name === 'sqlite';
}

/** The list is a temporary table, which no other process sees and a crash leaves nothing of. */
export async function withShortlist<T>(db: Database, work: (shortlist: Shortlist) => Promise<T>): Promise<T> {
  const tables: SQL[] = [];
  try {
    return await work(async (tx, { from, key }, wanted, due) => {
      const table = sql.raw(`temp.segmail_shortlist_${(made += 1)}`);
      tables.push(table);
      await tx.run(sql`create table ${table} (place integer primary key, user_key)`);
      const total = await tx.run(sql`insert into ${table} (user_key)
        select ${key} from ${from} where ${wanted} order by ${due ? sql`${due} nulls first, 1` : sql`1`}`);
      // An app's shared addresses are looked for in its whole table, which each batch would do again.
      const size = tx.app?.direct ? Math.max(1, total) : BATCH_USERS;
      return Array.from({ length: Math.max(1, Math.ceil(total / size)) }, (_, index) => {
        const [after, last] = [index * size, (index + 1) * size];
        const holds = sql`${key} in (select user_key from ${table} where place > ${after} and place <= ${last})`;
        return { holds, left: Math.max(0, total - last) };
      });
    });
  } finally {
    // A plan that is stored must not seem to have failed. The table goes with the connection in any case.
    for (const table of tables)
      await db.read((tx) => tx.run(sql`drop table if exists ${table}`)).catch(() => undefined);
  }
}
