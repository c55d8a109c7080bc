// What is kept about the copy of an app's users: whether it is filled, who is filling it, and what belongs to it.
import { eq, like, sql } from 'drizzle-orm';
import { only, type Session } from '../database.js';
import { deleteNote, readNote, writeNote } from '../meta.js';
import type { SyncedQuery } from '../sources.js';

const [FILLED, TURN, REREAD] = ['app copy filled', 'app copy turn', 'app copy reread'];

/** A turn that has not been renewed for this long belongs to a process that has died. */
export const TURN_MS = 20_000;

export interface Filling {
  readonly began: number;
  readonly tookMs: number;
}

export async function lastFilling(tx: Session): Promise<Filling | undefined> {
  const note = await readNote(tx, FILLED);
  return note === undefined ? undefined : (JSON.parse(note) as Filling);
}

export function recordFilling(tx: Session, filling: Filling): Promise<void> {
  return writeNote(tx, FILLED, JSON.stringify(filling));
}

async function readTurn(tx: Session): Promise<{ holder: string | undefined; now: number }> {
  const [now] = only(await tx.rows<[number]>(sql`select ${tx.dialect.clock}`));
  const { holder, until = 0 } = JSON.parse((await readNote(tx, TURN)) ?? '{}') as { holder?: string; until?: number };
  return { holder: until > Number(now) ? holder : undefined, now: Number(now) };
}

/** Takes or renews the turn to fill the copy. Returns false if it is another's. */
export async function takeTurn(tx: Session, taker: string): Promise<boolean> {
  await tx.lock(TURN);
  const { holder = taker, now } = await readTurn(tx);
  if (holder === taker) await writeNote(tx, TURN, JSON.stringify({ holder, until: now + TURN_MS }));
  return holder === taker;
}

export async function endTurn(tx: Session, taker: string): Promise<void> {
  await tx.lock(TURN);
  if ((await readTurn(tx)).holder === taker) await deleteNote(tx, TURN);
}

/**
 * The users whom a claim has changed since the present filling began to read the app. Its rows for them may be older
 * than what is stored. These three need the lock on users.
 */
export async function listReread(tx: Session): Promise<Set<number>> {
  return new Set(JSON.parse((await readNote(tx, REREAD)) ?? '[]') as number[]);
}

export async function noteReread(tx: Session, userIds: readonly number[]): Promise<void> {
  if (userIds.length === 0 || (await readNote(tx, TURN)) === undefined) return;
  await writeNote(tx, REREAD, JSON.stringify([...new Set([...(await listReread(tx)), ...userIds])]));
}

export function forgetReread(tx: Session): Promise<void> {
  return deleteNote(tx, REREAD);
}

export function listStoredUsers(tx: Session, after: number): Promise<[id: number, string | null, email: string][]> {
  return tx.rows(
    sql`select id, external_id, email from ${tx.tables.users} where id > ${after} order by id limit 10000`,
  );
}

/** Those of the users whom the query gave when it last ran. */
export async function findGiven(tx: Session, queryId: number, userIds: readonly number[]): Promise<Set<number>> {
  const rows = await tx.rows<[number]>(sql`select user_id from ${tx.tables.syncedUsers}
    where query_id = ${queryId} and ${tx.dialect.amongIds(sql`user_id`, userIds)} and not gone`);
  return new Set(rows.flat());
}

/** Gives the query all the events of this type that other queries have stored. */
export async function adoptEvents(tx: Session, queryId: number, type: string): Promise<void> {
  await tx.run(
    sql`update ${tx.tables.events} set query_id = ${queryId} where type = ${type} and query_id <> ${queryId}`,
  );
}

/** Deletes the events of the queries whose keys start so, but for those that are `kept`. */
export async function dropOtherEvents(
  { orm, tables }: Session,
  prefix: string,
  kept: readonly string[],
): Promise<void> {
  const { syncedQueries, events } = tables;
  const all: SyncedQuery[] = await orm
    .select()
    .from(syncedQueries)
    .where(like(syncedQueries.key, `${prefix}%`));
  for (const { id, key } of all) if (!kept.includes(key)) await orm.delete(events).where(eq(events.query_id, id));
}
