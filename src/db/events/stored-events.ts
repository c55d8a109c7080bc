// Finding and changing single events, which have no key but their user, type, time and fingerprint.
import { sql, type SQL } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';
import { reusable, slot } from '../statement.js';
import type { NewEvent } from './events.js';

export type StoredEvent = NewEvent & { readonly query_id: number | null };
export type EventKey = readonly [user: number, type: string, at: number, fingerprint: number];

type Found = [...EventKey, id: string | null, properties: string, query: number | null];
type Wanted = [user: number, type: string, last: string | number];

// Every look-up has this many places, so that one statement serves them all.
const LOOKUPS = 250;

export function keyOf({ user_id, type, at, fingerprint }: NewEvent): EventKey {
  return [user_id, type, at.getTime(), fingerprint];
}

function lookUp({ events }: Tables, last: 'at' | 'external_id'): SQL {
  const cast = sql.raw(last === 'at' ? 'bigint' : 'text');
  const wanted = Array.from({ length: LOOKUPS }, (_, row) => {
    const [user, type, value] = [0, 1, 2].map((place) => slot(row * 3 + place));
    return sql`(cast(${user} as bigint), cast(${type} as text), cast(${value} as ${cast}))`;
  });
  return sql`select user_id, type, at, fingerprint, external_id, cast(properties as text), query_id
    from (values ${sql.join(wanted, sql`, `)}) as wanted cross join ${events}
    where user_id = column1 and type = column2 and ${events[last]} = column3 order by 1, 2, 3, 4`;
}

const AT_MOMENTS = reusable((tables) => lookUp(tables, 'at'));
const BY_IDS = reusable((tables) => lookUp(tables, 'external_id'));

function eventOf([user_id, type, at, fingerprint, external_id, json, query_id]: Found): StoredEvent {
  const properties = JSON.parse(json) as NewEvent['properties'];
  return { user_id, type, at: new Date(at), fingerprint, external_id, properties, query_id };
}

export async function findEventsOf(tx: Session, userIds: readonly number[], type: string): Promise<StoredEvent[]> {
  const rows =
    await tx.rows<Found>(sql`select user_id, type, at, fingerprint, external_id, cast(properties as text), query_id
    from ${tx.tables.events} where ${tx.dialect.amongIds(sql`user_id`, userIds)} and type = ${type}`);
  return rows.map(eventOf);
}

async function find(tx: Session, query: SQL, wanted: readonly Wanted[]): Promise<StoredEvent[]> {
  const distinct = [...new Map(wanted.map((each) => [JSON.stringify(each), each])).values()];
  const found: StoredEvent[] = [];
  for (let start = 0; start < distinct.length; start += LOOKUPS) {
    const values: unknown[] = distinct.slice(start, start + LOOKUPS).flat();
    while (values.length < LOOKUPS * 3) values.push(null);
    for (const row of await tx.rows<Found>(query, values)) found.push(eventOf(row));
  }
  return found;
}

/** The stored events that have the user, type and time of one of these. */
export function findEventsAt(tx: Session, events: readonly NewEvent[]): Promise<StoredEvent[]> {
  const wanted = events.map(({ user_id, type, at }): Wanted => [user_id, type, at.getTime()]);
  return find(tx, AT_MOMENTS(tx), wanted);
}

/** The stored events that have the user, type and id of one of these. */
export function findEventsById(tx: Session, events: readonly NewEvent[]): Promise<StoredEvent[]> {
  const wanted = events.flatMap(({ user_id, type, external_id: id }): Wanted[] =>
    id === null ? [] : [[user_id, type, id]],
  );
  return find(tx, BY_IDS(tx), wanted);
}

const HAS_KEY = sql`user_id = ${slot(0)} and type = ${slot(1)} and at = ${slot(2)} and fingerprint = ${slot(3)}`;
const DELETE = reusable(({ events }) => sql`delete from ${events} where ${HAS_KEY}`);
const GIVE_ID = reusable(
  ({ events }) => sql`update ${events} set external_id = ${slot(4)} where ${HAS_KEY} and not exists
    (select 1 from ${events} as other where other.user_id = ${slot(0)} and other.type = ${slot(1)} and other.external_id = ${slot(4)})`,
);

/** Returns how many there were. */
export async function deleteEvents(tx: Session, keys: readonly EventKey[]): Promise<number> {
  let deleted = 0;
  for (const key of keys) deleted += await tx.run(DELETE(tx), key);
  return deleted;
}

/** Does nothing if another event of its user and type has that id. */
export async function giveEventId(tx: Session, event: NewEvent, id: string): Promise<void> {
  await tx.run(GIVE_ID(tx), [...keyOf(event), id]);
}
