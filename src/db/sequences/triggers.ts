// The events that a sequence has not seen yet. They are found by their own time and not by a cursor, so it does not
// matter in which order, or how late, their rows were committed.
import { sql, type SQL } from 'drizzle-orm';
import type { Identity } from '../app-tables/enrol.js';
import { only, type Session } from '../database.js';
import type { StoredAttributes } from '../schema/values.js';
import type { UserSource } from '../users/source.js';
import { latestOf, type EventList } from './event-tables.js';

/** The user whom a trigger is about. */
export interface Owner {
  /** NULL for an app's user whom segmail has not dealt with. */
  readonly userId: number | null;
  /** Set for an app's user whom segmail has no row for, or one with another address. */
  readonly toRecord?: Identity;
}

export interface Trigger extends Owner {
  readonly key: string;
  readonly at: number;
  readonly event: StoredAttributes | null;
}

export function ownerColumns({ tables: { users } }: Session, source: UserSource): SQL {
  return sql`${source.userId}, ${users.email}, ${source.text('email')}, ${source.text('external_id')}`;
}

export function ownerOf(row: readonly unknown[], offset: number): Owner {
  const [userId, known, email, external_id] = row.slice(offset) as [number | null, ...(string | null)[]];
  return { userId, toRecord: email && external_id && email !== known ? { external_id, email } : undefined };
}

export interface TriggerWindow {
  readonly from: number;
  /** Of an app's rows, only those with a higher id. */
  readonly aboveSerial?: number;
  readonly limit: number;
}

/** Oldest first. A user's trigger is not seen until their address is verified. */
export async function listUnseen(
  tx: Session,
  sequenceId: number,
  { list, source }: { list: EventList; source: UserSource },
  { from, aboveSerial, limit }: TriggerWindow,
): Promise<Trigger[]> {
  const { entries } = tx.tables;
  const isNew =
    list.serial && aboveSerial !== undefined ? sql`${list.serial} > cast(${aboveSerial} as bigint)` : sql`true`;
  const rows = await tx.rows<[number, string]>(sql`
    select ${list.at}, ${list.key}, ${sql.join([ownerColumns(tx, source), ...list.properties.columns], sql`, `)}
    from ${list.withUsers}
    where ${isNew} and ${await latestOf(tx, list, from)} and ${list.matches} and ${source.verified}
      and not exists (select 1 from ${entries} where ${entries.user_id} = ${source.userId}
        and ${entries.sequence_id} = ${sequenceId} and ${entries.trigger_key} = ${list.key})
    order by 1, 2, 6, 3 limit ${limit}`);
  return rows.map((row) => ({ at: row[0], key: row[1], ...ownerOf(row, 2), event: list.properties.read(row, 6) }));
}

export async function highestSerial(tx: Session, { from, serial }: EventList): Promise<number | undefined> {
  if (!serial) return undefined;
  const [highest] = only(await tx.rows<[number | string | null]>(sql`select max(${serial}) from ${from}`));
  return Number.isSafeInteger(Number(highest)) ? Number(highest) : undefined;
}
