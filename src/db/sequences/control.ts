// What starting, changing and stopping a sequence do to its steps' sends and to those who are inside.
import { sql, type SQL } from 'drizzle-orm';
import { listSends, type SendSummary } from '../campaigns.js';
import type { Session } from '../database.js';
import { HOLDOUT } from '../schema/values.js';
import { listSequences, type SequenceRow } from './sequences.js';

/** Held by a start, before any other lock, since a new sequence has no id to lock yet. */
export function lockSequenceNames(tx: Session): Promise<void> {
  return tx.lock('sequences');
}

/** The sequence that has this campaign as a step, unless it is stopped. */
export async function findSequenceOf(tx: Session, campaignId: number): Promise<SequenceRow | undefined> {
  return (await listSequences(tx)).find(
    ({ state, sends }) => state !== 'stopped' && sends.some((step) => step.campaignId === campaignId),
  );
}

/** Among them are those of earlier versions of its steps, which may still owe mail. */
export async function listStepSends(tx: Session, sequenceId: number): Promise<SendSummary[]> {
  return (await listSends(tx, {})).filter(
    ({ schedule, state }) => schedule.sequenceId === sequenceId && state !== 'cancelled',
  );
}

function inside(sequenceId: number): SQL {
  return sql`sequence_id = ${sequenceId} and state = 'inside'`;
}

export interface AtStep {
  readonly campaignId: number | null;
  /** Those whose step is not due yet. */
  readonly waiting: number;
  readonly inside: number;
}

export async function countAtSteps(tx: Session, sequenceId: number): Promise<AtStep[]> {
  const rows = await tx.rows<[number | null, number, number]>(sql`
    select campaign_id, count(due_at), count(*) from ${tx.tables.entries} where ${inside(sequenceId)} group by 1`);
  return rows.map(([campaignId, waiting, all]) => ({ campaignId, waiting, inside: all }));
}

/**
 * Puts those who are at one step at another, or at the same with another delay. Who has waited longer than that is due
 * now and not in the past, or the mail could be skipped as too late.
 */
export async function moveToStep(
  tx: Session,
  sequenceId: number,
  from: { campaignId: number; onlyWaiting?: boolean },
  to: { campaignId: number; afterMs: number },
  now: number,
): Promise<void> {
  const [due, present] = [sql`since + cast(${to.afterMs} as bigint)`, sql`cast(${now} as bigint)`];
  await tx.run(sql`
    update ${tx.tables.entries} set campaign_id = ${to.campaignId},
      due_at = case when due_at is null then null when ${due} > ${present} then ${due} else ${present} end
    where ${inside(sequenceId)} and campaign_id = ${from.campaignId}
      ${from.onlyWaiting ? sql`and due_at is not null` : sql``}`);
}

/** Ends the entries of all who are inside, or of those at one step. */
export function endEntries(
  tx: Session,
  sequenceId: number,
  { state, atStep }: { state: 'finished' | 'stopped'; atStep?: number },
  now: number,
): Promise<number> {
  return tx.run(sql`
    update ${tx.tables.entries} set state = ${state}, due_at = null, ended_at = ${now}
      ${state === 'finished' ? sql`, campaign_id = null` : sql``}
    where ${inside(sequenceId)} ${atStep === undefined ? sql`` : sql`and campaign_id = ${atStep}`}`);
}

function fits(variants: readonly (string | null)[]): SQL {
  return sql`coalesce(variant, '') in ${[HOLDOUT, ...variants.map((variant) => variant ?? '')]}`;
}

/** A send's pending deliveries, and how many of them have one of these variants or are held out. */
export async function countPending(
  tx: Session,
  sendId: number,
  variants: readonly (string | null)[],
): Promise<{ pending: number; fitting: number }> {
  const [row] = await tx.rows<[number, number]>(sql`
    select count(*), count(case when ${fits(variants)} then 1 end) from ${tx.tables.deliveries}
    where state = 'pending' and send_id = ${sendId}`);
  return { pending: row![0], fitting: row![1] };
}

/** Moves those that fit. It needs the ledger's lock. */
export async function movePending(
  tx: Session,
  from: number,
  to: { id: number; campaign_type: string },
  variants: readonly (string | null)[],
): Promise<void> {
  await tx.run(sql`update ${tx.tables.deliveries} set send_id = ${to.id}, campaign_type = ${to.campaign_type}
    where state = 'pending' and send_id = ${from} and ${fits(variants)}`);
}

export async function clearMembers(tx: Session, sequenceId: number): Promise<void> {
  await tx.run(sql`delete from ${tx.tables.members} where sequence_id = ${sequenceId}`);
}
