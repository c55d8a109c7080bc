// Sequences find events by type and time. An index of all events in that order would make importing them four times
// slower, so it covers only those since the first sequence was started. No migration can know that time.
import { sql, type SQL } from 'drizzle-orm';
import { integer } from '../../segments/sql-context.js';
import type { Session } from '../database.js';
import { readNote, writeNote } from '../meta.js';

const NOTE = 'events are indexed by time from';

async function indexedFrom(tx: Session): Promise<number | undefined> {
  const note = await readNote(tx, NOTE);
  return note === undefined ? undefined : Number(note);
}

/** Makes the index if it is missing. Without `now`, it does so only in a copy of a database that had it. */
export async function indexEvents(tx: Session, now?: number): Promise<void> {
  await tx.lock(NOTE);
  const from = (await indexedFrom(tx)) ?? now;
  if (from === undefined) return;
  await writeNote(tx, NOTE, String(from));
  await tx.enterOwnSchema(false);
  // On SQLite the index's name says which file's table is meant, and an app may have an `events` too.
  const name = sql.raw(tx.dialect.name === 'sqlite' ? 'main.events_by_time' : 'events_by_time');
  await tx.run(sql`create index if not exists ${name} on events (type, at) where at >= ${integer(from)}`);
}

/** What a query for segmail's own events since `time` has to say, word for word, for SQLite to use the index. */
export async function withinIndex(tx: Session, time: number): Promise<SQL> {
  const from = await indexedFrom(tx);
  return from !== undefined && from <= time ? sql`${tx.tables.events.at} >= ${integer(from)}` : sql`true`;
}
