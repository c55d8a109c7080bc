import { and, eq, getTableColumns, inArray, isNull, lte, ne, notInArray, sql, type SQL } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';
import type { StepSend } from '../schema/sequence-values.js';
import { HOLDOUT } from '../schema/values.js';
import type { UserSource } from '../users/source.js';

export type EntryRow = Omit<Tables['entries']['$inferSelect'], 'event'>;
export type NewEntry = Omit<Tables['entries']['$inferSelect'], 'id'>;

function columnsOf({ entries }: Tables): Omit<Tables['entries']['_']['columns'], 'event'> {
  const { event: _event, ...columns } = getTableColumns(entries);
  return columns;
}

export async function insertEntries(tx: Session, rows: readonly NewEntry[]): Promise<void> {
  await tx.insertMany(tx.tables.entries, rows, 'on conflict do nothing');
}

/** Each user's latest entry. */
export async function findLastEntries(
  tx: Session,
  sequenceId: number,
  userIds: readonly number[],
): Promise<Map<number, EntryRow>> {
  const { entries } = tx.tables;
  const rows = await tx.orm
    .select(columnsOf(tx.tables))
    .from(entries)
    .where(
      and(
        tx.dialect.amongIds(entries.user_id, userIds),
        sql`${entries.sequence_id} + 0 = ${sequenceId}`,
        ne(entries.state, 'passed_over'),
      ),
    )
    .orderBy(entries.id);
  return new Map(rows.map((row) => [row.user_id, row]));
}

/** Which of these users' triggers the sequence has seen, each as its user's id, a space and its key. */
export async function findSeen(
  tx: Session,
  sequenceId: number,
  userIds: readonly number[],
  keys: readonly string[],
): Promise<Set<string>> {
  const { entries } = tx.tables;
  const rows = await tx.rows<[number, string]>(sql`
    select user_id, trigger_key from ${entries} where ${tx.dialect.amongIds(entries.user_id, userIds)}
      and sequence_id + 0 = ${sequenceId} and ${tx.dialect.among(sql`trigger_key || ''`, keys)}`);
  return new Set(rows.map((row) => row.join(' ')));
}

function isInside({ entries }: Tables, sequenceId: number): SQL | undefined {
  return and(eq(entries.sequence_id, sequenceId), eq(entries.state, 'inside'));
}

export async function listDueEntries(
  { orm, tables }: Session,
  sequenceId: number,
  now: number,
  limit: number,
): Promise<EntryRow[]> {
  const { entries } = tables;
  const due = and(isInside(tables, sequenceId), lte(entries.due_at, new Date(now)));
  return orm.select(columnsOf(tables)).from(entries).where(due).orderBy(entries.due_at).limit(limit);
}

export interface SettledEntry extends EntryRow {
  /** The step that the delivery was for. */
  readonly mailed: number;
  /** When it was sent or held out, or the relay refused it. */
  readonly checked_at: Date | null;
}

/** Those whose awaited delivery has come to an end. */
export async function listSettledEntries(
  { orm, tables }: Session,
  sequenceId: number,
  limit: number,
): Promise<SettledEntry[]> {
  const { entries, deliveries } = tables;
  const over = notInArray(sql`${deliveries.state} || ''`, ['pending', 'sending']);
  return orm
    .select({ ...columnsOf(tables), mailed: deliveries.campaign_id, checked_at: deliveries.checked_at })
    .from(entries)
    .innerJoin(deliveries, eq(deliveries.id, entries.delivery_id))
    .where(and(isInside(tables, sequenceId), isNull(entries.due_at), over))
    .limit(limit);
}

/** The steps that each of these entries has a delivery for, as the entry's id, a space and the campaign's. */
export async function findStepsHad(tx: Session, entryIds: readonly number[]): Promise<Set<string>> {
  const { deliveries } = tx.tables;
  const rows = await tx.rows(sql`select entry_id, campaign_id from ${deliveries}
    where entry_id is not null and ${tx.dialect.amongIds(deliveries.entry_id, entryIds)}`);
  return new Set(rows.map((row) => row.join(' ')));
}

export interface Move {
  readonly id: number;
  readonly state: EntryRow['state'];
  readonly reason: string | null;
  readonly campaignId: number | null;
  readonly since: number;
  readonly dueAt: number | null;
  readonly endedAt: number | null;
}

/** Only entries that are inside move. */
export async function moveEntries(tx: Session, moves: readonly Move[]): Promise<void> {
  const { entries } = tx.tables;
  if (moves.length === 0) return;
  const number = (value: number | null): SQL => sql`cast(${value} as bigint)`;
  const rows = moves.map(
    ({ id, campaignId, since, dueAt, endedAt, state, reason }) =>
      sql`(${sql.join([id, campaignId, since, dueAt, endedAt].map(number), sql`, `)}, ${state}, ${reason})`,
  );
  await tx.run(sql`
    with move (id, campaign_id, since, due_at, ended_at, state, reason) as (values ${sql.join(rows, sql`, `)})
    update ${entries} set state = move.state, reason = move.reason, campaign_id = move.campaign_id, since = move.since,
      due_at = move.due_at, ended_at = move.ended_at
    from move where ${entries.id} = move.id and ${entries.state} || '' = 'inside'`);
}

export async function findEntries({ orm, tables }: Session, ids: readonly number[]): Promise<EntryRow[]> {
  return ids.length === 0
    ? []
    : orm
        .select(columnsOf(tables))
        .from(tables.entries)
        .where(inArray(tables.entries.id, [...ids]));
}

/** Gives each of these entries its delivery for the step. `variant` is a value on the users. */
export async function addStepDeliveries(
  tx: Session,
  { campaignId, sendId }: StepSend,
  { source, variant, type }: { source: UserSource; variant: SQL; type: string },
  entryIds: readonly number[],
): Promise<void> {
  const { entries, deliveries } = tx.tables;
  const wanted = tx.dialect.amongIds(entries.id, entryIds);
  await tx.run(sql`
    insert into ${deliveries} (campaign_id, user_id, round, send_id, campaign_type, state, variant, entry_id)
    select cast(${campaignId} as bigint), ${entries.user_id}, (select coalesce(max(round) + 1, 0) from ${deliveries} as earlier
        where earlier.campaign_id = ${campaignId} and earlier.user_id = ${entries.user_id}),
      cast(${sendId} as bigint), ${type}, 'pending', case when ${entries.held_out} then ${HOLDOUT} else ${variant} end, ${entries.id}
    from ${entries} ${source.join(entries.user_id)} where ${wanted} order by ${entries.due_at}, ${entries.id}
    on conflict do nothing`);
  await tx.run(sql`
    update ${entries} set delivery_due_at = due_at, due_at = null,
      delivery_id = (select id from ${deliveries} where entry_id = ${entries.id} and ${deliveries.campaign_id} + 0 = ${campaignId})
    where ${wanted}`);
}

function listForgettable({ tables: { entries } }: Session, sequenceId: number, now: number, limit: number): SQL {
  return sql`select id from ${entries} where sequence_id = ${sequenceId} and state = 'passed_over' and due_at < ${now} limit ${limit}`;
}

export async function hasPassedOver(tx: Session, sequenceId: number, now: number): Promise<boolean> {
  return (await tx.all(listForgettable(tx, sequenceId, now, 1))).length > 0;
}

/** Forgets at most `limit` triggers that were passed over, and are by now too old to be seen again. */
export function forgetPassedOver(tx: Session, sequenceId: number, now: number, limit: number): Promise<number> {
  return tx.run(sql`delete from ${tx.tables.entries} where id in (${listForgettable(tx, sequenceId, now, limit)})`);
}
