// How far a sequence's entries have come.
import { sql, type SQL } from 'drizzle-orm';
import type { Session } from '../database.js';
import type { EntryState } from '../schema/sequence-values.js';
import { DELIVERY_STATES, HOLDOUT, type DeliveryState } from '../schema/values.js';

export interface EntryGroup {
  readonly state: Exclude<EntryState, 'passed_over'>;
  /** The step that they have come to, or left at. */
  readonly campaignId: number | null;
  readonly reason: string | null;
  readonly total: number;
  readonly dueAt: number | null;
}

function isEntryOf(sequenceId: number): SQL {
  return sql`sequence_id = ${sequenceId} and state in ('inside', 'finished', 'exited', 'stopped')`;
}

export function groupEntries(tx: Session, sequenceId: number): Promise<EntryGroup[]> {
  return tx.all(sql`
    select state, campaign_id as "campaignId", reason, count(*) as total, min(due_at) as "dueAt"
    from ${tx.tables.entries} where ${isEntryOf(sequenceId)} group by 1, 2, 3`);
}

export interface DeliveryGroup {
  readonly campaignId: number;
  readonly state: DeliveryState;
  readonly reason: string | null;
  readonly total: number;
  /** Those that have to wait, though the relay has not put them off. */
  readonly postponed: number;
}

export function groupDeliveries(tx: Session, sendIds: readonly number[], now: number): Promise<DeliveryGroup[]> {
  if (sendIds.length === 0) return Promise.resolve([]);
  // Naming every state lets the index find the sends.
  return tx.all(sql`
    select campaign_id as "campaignId", state, case when state = 'skipped' then reason end as reason, count(*) as total,
      count(*) filter (where state = 'pending' and due_at > ${now} and reply is null) as postponed
    from ${tx.tables.deliveries} where state in ${DELIVERY_STATES} and send_id in ${sendIds} group by 1, 2, 3`);
}

/** Each user's first entry, as subjects for `listReached`. The goal counts from `offset` after the trigger. */
export function firstEntries({ tables: { entries } }: Session, sequenceId: number, now: number, offset: number): SQL {
  return sql`
    select id, user_id, triggered_at + ${offset} as since, case when held_out then ${HOLDOUT} end as variant,
      false as rollout, true as first
    from ${entries} where id in (
      select min(id) from ${entries} where ${isEntryOf(sequenceId)} and triggered_at <= ${now} group by user_id)`;
}

export interface EntryArm {
  readonly variant: string | null;
  readonly users: number;
  readonly lastAt: number;
}

/** Takes what `firstEntries` gave. */
export function countArms(tx: Session, subjects: SQL): Promise<EntryArm[]> {
  return tx.all(
    sql`select variant, count(*) as users, max(since) as "lastAt" from (${subjects}) as subject group by 1`,
  );
}
