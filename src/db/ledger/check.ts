// The check that each user passes just before their mail.
import { and, eq, sql, type SQL } from 'drizzle-orm';
import { ruleLabel, ruleSql, type Leaf, type Rule } from '../../segments/rule.js';
import type { SqlContext } from '../../segments/sql-context.js';
import { partsOf } from '../../segments/tree.js';
import { sqlContext, type Session } from '../database.js';
import type { Limit, Schedule, SendState } from '../schema/values.js';
import { reusable, slot } from '../statement.js';
import {
  addressGuard,
  capGuards,
  consentGuards,
  firstBlocking,
  typeGuard,
  type Exclusion,
  type Guard,
} from '../users/guards.js';
import { readUser, userColumns, type User } from '../users/user-row.js';
import { isDue, type Chunk, type Due } from './due.js';

export interface Check {
  readonly campaignId: number;
  readonly schedule: Schedule;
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
    { ...addressGuard(tx, check.campaignId, check.schedule, context.now), reason: 'this address has had the campaign' },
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

interface CheckQuery {
  readonly query: SQL;
  readonly read: (row: unknown[]) => CheckedDelivery;
}

function checkQuery(tx: Session, check: Check, moment: { now: number; checking: number }, rest: SQL): CheckQuery {
  const { deliveries, users } = tx.tables;
  const context = { ...sqlContext(tx, { now: moment.now, timezone: check.timezone }), checking: moment.checking };
  const guards = guardsFor(tx, check, context);
  const names = Object.keys(check.segments);
  const digits = names.map(
    (name) => sql` || case when ${ruleSql(check.segments[name]!, context)} then '1' else '0' end`,
  );
  const own = [
    deliveries.id,
    deliveries.attempts,
    deliveries.reason,
    deliveries.variant,
    firstBlocking(guards),
    sql`''${sql.join(digits)}`,
  ];
  const columns = Object.values(userColumns(tx.tables));
  return {
    query: sql`select ${sql.join([...own, ...columns], sql`, `)}
      from ${deliveries} join ${users} on ${users.id} = ${deliveries.user_id} ${rest}`,
    read(row) {
      const [id, attempts, lastReason, variant, guard, within] = row as [
        number,
        number,
        string | null,
        string | null,
        number,
        string,
      ];
      const segments = Object.fromEntries(names.map((name, index) => [name, within[index] === '1']));
      return {
        id,
        attempts,
        lastReason,
        variant,
        segments,
        failedRule: guards[guard]?.reason,
        user: readUser(columns, row, own.length),
      };
    },
  };
}

/** For this long a check keeps its `now`, so that its query need not be built again. The data is always fresh. */
export const SAME_NOW_MS = 200;

const dueQueries = new WeakMap<Check, CheckQuery & { now: number; held: string }>();

/** The chunk's next due deliveries, each checked against the data as it is now. */
export async function checkDue(
  tx: Session,
  chunk: Chunk,
  check: Check,
  due: Due,
  limit: number,
): Promise<CheckedDelivery[]> {
  const { now, heldDomains } = due;
  const { id } = tx.tables.deliveries;
  let built = dueQueries.get(check);
  if (built?.held !== heldDomains.join() || now < built.now || now - built.now >= SAME_NOW_MS) {
    // SQLite prepares a statement anew for each value of a bare `limit ?`.
    const rest = sql`where ${isDue(tx, chunk.send, slot(0), heldDomains)} and ${id} between ${slot(1)} and ${slot(2)}
      order by ${id} limit ${slot(3)} + 0`;
    // A pending delivery has no `sent_at`, so there is none to leave out of the user's history.
    built = { ...checkQuery(tx, check, { now, checking: 0 }, rest), now, held: heldDomains.join() };
    dueQueries.set(check, built);
  }
  return (await tx.rows(built.query, [now, chunk.first, chunk.last, limit])).map(built.read);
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
  const { query, read } = checkQuery(tx, check, { now, checking: claim.id }, sql`where ${held}`);
  return (await tx.rows(query)).map(read)[0];
}

export interface SendControl {
  readonly state: SendState;
  readonly attended_at: Date;
  readonly from: string;
}

const CONTROL = reusable(
  ({ sends }) => sql`select state, attended_at, settings ->> 'from' from ${sends} where id = ${slot(0)}`,
);

/** The parts of a send that can change while it runs. */
export async function readSendControl(tx: Session, id: number): Promise<SendControl | undefined> {
  const [row] = await tx.rows<[SendState, number, string]>(CONTROL(tx), [id]);
  return row && { state: row[0], attended_at: new Date(row[1]), from: row[2] };
}
