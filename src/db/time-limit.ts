import { sql } from 'drizzle-orm';
import type { Database, Session, Work } from './database.js';

/** PostgreSQL would otherwise run a statement to its end for a client that has gone. SQLite's end with the process. */
async function limit(tx: Session, ms: number | undefined): Promise<void> {
  if (tx.dialect.name !== 'postgres') return;
  await tx.run(sql`
    select set_config('client_connection_check_interval', '250', true)
    where current_setting('server_version_num')::int >= 140000 and version() like '%linux%'`);
  if (ms === undefined) return;
  await tx.run(sql`
    select set_config('statement_timeout', ${String(ms)}, true)
    where extract(epoch from current_setting('statement_timeout')::interval) * 1000 not between 1 and ${ms}`);
}

/**
 * The same database, whose server gives up a statement when this process dies, or once `ms` have passed from now.
 * A stricter timeout that is already set stays.
 */
export function withTimeLimit(db: Database, ms: number | undefined): Database {
  const end = ms === undefined ? undefined : performance.now() + ms;
  function limited<T>(work: Work<T>): Work<T> {
    return async (tx) => {
      await limit(tx, end === undefined ? undefined : Math.max(1, Math.ceil(end - performance.now())));
      return work(tx);
    };
  }
  return { ...db, read: (work) => db.read(limited(work)), write: (work) => db.write(limited(work)) };
}
