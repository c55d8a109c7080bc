// The events that a synced query has given.
import { sql, type SQL } from 'drizzle-orm';
import type { Database } from '../database.js';
import type { EventKey } from './stored-events.js';

export type SyncedEvent = [...EventKey, id: string | null];

const PAGE = 5_000;

function select(db: Database, where: SQL): Promise<SyncedEvent[]> {
  return db.read((tx) =>
    tx.rows<SyncedEvent>(
      sql`select user_id, type, at, fingerprint, external_id from ${tx.tables.events} where ${where}`,
    ),
  );
}

export async function* syncedEventsWithIds(db: Database, queryId: number): AsyncGenerator<SyncedEvent[]> {
  for (let after = ''; ;) {
    const page = await select(
      db,
      sql`query_id = ${queryId} and external_id > ${after} order by external_id limit ${PAGE}`,
    );
    if (page.length < PAGE) {
      yield page;
      return;
    }
    // Events can share an id, and the page may end among them.
    const last = (after = page.at(-1)![4]!);
    yield page.filter((event) => event[4] !== last);
    yield await select(db, sql`query_id = ${queryId} and external_id = ${last}`);
  }
}

export async function* syncedEventsWithoutIds(db: Database, queryId: number): AsyncGenerator<SyncedEvent[]> {
  if ((await select(db, sql`query_id = ${queryId} and external_id is null limit 1`)).length === 0) return;
  for (let after: unknown[] = [-1, '', 0, 0]; ;) {
    // The sum hides the index on `query_id`, with which all the query's events would be sorted for each page.
    const rest = sql`query_id + 0 = ${queryId} and external_id is null and (user_id, type, at, fingerprint) > ${after}`;
    const page = await select(db, sql`${rest} order by 1, 2, 3, 4 limit ${PAGE}`);
    yield page;
    if (page.length < PAGE) return;
    after = page.at(-1)!.slice(0, 4);
  }
}
