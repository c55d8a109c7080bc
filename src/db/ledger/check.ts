// The check that each user passes just before their mail.
import { and, between, eq, sql, type SQL } from 'drizzle-orm';
import { ruleLabel, ruleSql, type Leaf, type Rule } from '../../segments/rule.js';
import type { SqlContext } from '../../segments/sql-context.js';
import { partsOf } from '../../segments/tree.js';
import { sqlContext, type Session } from '../database.js';
import { capGuards, consentGuards, firstBlocking, typeGuard, type Exclusion, type Guard } from '../guards.js';
import type { Limit, SendState } from '../schema/values.js';
import { userColumns, type User } from '../user-row.js';
import { isDue, type Chunk, type Due } from './due.js';

export interface Check {
  readonly rule: Rule;
  readonly type: string;
  readonly timezone: string;
  /** The segments that the templates ask about. */
  readonly segments: Readonly<Record<string, Rule>>;
  readonly frequencyCaps: readonly Limit[];
}

const CONSENT_RULES: Partial<Record<Exclusion, string>> = {
  unsubscribed: 'eligible (unsubscribed)',
  suspended: 'eligible (suspended)',
  unverified: 'verified (unverified)',
};

const MAX_REASON_LENGTH = 500;

function guardsFor(tx: Session, check: Check, context: SqlContext): Guard<string>[] {
  return [
    ...consentGuards(tx).map(({ reason, blocks }) => ({ reason: CONSENT_RULES[reason] ?? reason, blocks })),
    { reason: `unsubscribed from ${check.type}`, blocks: typeGuard(check.type, context).blocks },
    ...partsOf<Leaf>('and', check.rule).map((part) => ({
      reason: ruleLabel(part).slice(0, MAX_REASON_LENGTH).toWellFormed(),
      blocks: sql`not ${ruleSql(part, context)}`,
    })),
    ...capGuards(check.frequencyCaps, context),
  ];
}

export interface CheckedDelivery {
  readonly id: number;
  readonly attempts: number;
  /** Why its last attempt was put off, if it was. */
  readonly lastReason: string | null;
  readonly user: User;
  readonly variant: string | null;
  /** Whether the user is in each of the segments that the templates ask about. */
  readonly segments: Readonly<Record<string, boolean>>;
  /** The rule that the user fails now, if there is one. */
  readonly failedRule: string | undefined;
}

async function selectChecked(
  tx: Session,
  check: Check,
  { now, checking }: { now: number; checking: number },
  where: SQL | undefined,
  limit: number,
): Promise<CheckedDelivery[]> {
  const { deliveries, users } = tx.tables;
  const context = { ...sqlContext(tx, { now, timezone: check.timezone }), checking };
  const guards = guardsFor(tx, check, context);
  const names = Object.keys(check.segments);
  const digits = names.map(
    (name) => sql` || case when ${ruleSql(check.segments[name]!, context)} then '1' else '0' end`,
  );
  const rows = await tx.orm
    .select({
      id: deliveries.id,
      attempts: deliveries.attempts,
      lastReason: deliveries.reason,
      user: userColumns(tx.tables),
      variant: deliveries.variant,
      guard: firstBlocking(guards),
      within: sql<string>`''${sql.join(digits)}`,
    })
    .from(deliveries)
    .innerJoin(users, eq(users.id, deliveries.user_id))
    .where(where)
    .orderBy(deliveries.id)
    .limit(limit);
  return rows.map(({ guard, within, ...row }) => ({
    ...row,
    failedRule: guards[guard]?.reason,
    segments: Object.fromEntries(names.map((name, index) => [name, within[index] === '1'])),
  }));
}

/** The chunk's next due deliveries, each checked against the data as it is now. */
export function checkDue(tx: Session, chunk: Chunk, check: Check, due: Due, limit: number): Promise<CheckedDelivery[]> {
  const where = and(isDue(tx, chunk.send, due), between(tx.tables.deliveries.id, chunk.first, chunk.last));
  // A pending delivery has no `sent_at`, so there is none to leave out of the user's history.
  return selectChecked(tx, check, { now: due.now, checking: 0 }, where, limit);
}

/** Checks a claimed delivery once more. Gives nothing if the claim is no longer held. */
export async function checkClaimed(
  tx: Session,
  claim: { id: number; attempt: number },
  check: Check,
  now: number,
): Promise<CheckedDelivery | undefined> {
  const { id, state, attempts } = tx.tables.deliveries;
  const held = and(eq(id, claim.id), eq(state, 'sending'), eq(attempts, claim.attempt));
  return (await selectChecked(tx, check, { now, checking: claim.id }, held, 1))[0];
}

export interface SendControl {
  readonly state: SendState;
  readonly attended_at: Date;
  readonly from: string;
}

/** The parts of a send that can change while it runs. */
export async function readSendControl(
  { orm, tables: { sends } }: Session,
  id: number,
): Promise<SendControl | undefined> {
  const { state, attended_at, settings } = sends;
  const [send] = await orm.select({ state, attended_at, settings }).from(sends).where(eq(sends.id, id));
  return send && { state: send.state, attended_at: send.attended_at, from: send.settings.from };
}
