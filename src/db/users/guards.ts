// What keeps a user from a mail, whatever the rule says. Counts, dry runs, planning and the last check before
// each mail all take their conditions from here, and that is why the preview is the send.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { mailSources } from '../../segments/conditions/mail-query.js';
import { ruleSql } from '../../segments/rule.js';
import { integer, joinSql, type SqlContext } from '../../segments/sql-context.js';
import { durationMs } from '../../segments/values/time.js';
import type { Session } from '../database.js';
import type { Limit, Schedule } from '../schema/values.js';

export type Exclusion =
  | 'unsubscribed'
  | 'suspended'
  | 'suppressed'
  | 'consent_unclear'
  | 'unverified'
  | 'unsubscribed_type'
  | 'already_sent'
  | 'already_queued'
  | 'already_failed'
  | 'frequency_cap'
  | 'held_out';

export interface Guard<Reason extends string = Exclusion> {
  readonly reason: Reason;
  /** Holds for the users who are kept out. */
  readonly blocks: SQL;
}

export function consentGuards({ tables: { users, suppressions, holds }, dialect }: Session): Guard[] {
  const listed = (key: SQLWrapper): SQL => dialect.isKeyOf(key, suppressions, suppressions.target);
  return [
    { reason: 'unsubscribed', blocks: sql`(${users.unsubscribed_at} is not null)` },
    { reason: 'suspended', blocks: sql`(${users.is_suspended})` },
    { reason: 'suppressed', blocks: sql`(${listed(users.email_key)} or ${listed(users.domain_key)})` },
    { reason: 'consent_unclear', blocks: sql`(${dialect.isKeyOf(users.id, holds, holds.user_id)})` },
    { reason: 'unverified', blocks: sql`(${users.email_verified_at} is null)` },
  ];
}

/** Keeps out the users who have left this type of campaign. */
export function typeGuard(type: string, context: SqlContext): Guard {
  const blocks = ruleSql({ kind: 'field', field: 'unsubscribed_types', op: 'has', value: type }, context);
  return { reason: 'unsubscribed_type', blocks };
}

function hasDelivery(
  { tables: { users, deliveries } }: Session,
  campaignId: number,
  states: SQL,
  also = sql`true`,
): SQL {
  // The concatenation keeps the planner on the unique index: by state, it would read the whole ledger for each user.
  return sql`exists (select 1 from ${deliveries} where ${deliveries.campaign_id} = ${campaignId}
    and ${deliveries.user_id} = ${users.id} and ${deliveries.state} || '' in (${states}) and ${also})`;
}

/** How long a user who has had the campaign is kept from it, if not for good. */
function restOf({ every, againAfter }: Schedule): number | undefined {
  // A mail leaves a little after its run. Without slack, "every 7d, again after 7d" would miss every other week.
  return every && againAfter && durationMs(againAfter) - Math.min(durationMs(every), durationMs(againAfter)) / 20;
}

function wasMailedHere({ tables: { users, mailedAddresses: mailed } }: Session, campaignId: number, also: SQL): SQL {
  return sql`exists (select 1 from ${mailed} where ${mailed.email_key} = ${users.email_key}
    and ${mailed.campaign_id} = ${campaignId} and coalesce(${mailed.user_id}, 0) <> ${users.id} and ${also})`;
}

/** Keeps out the users whose address had the campaign while it was someone else's. */
export function addressGuard(tx: Session, campaignId: number, schedule: Schedule, now: number): Guard {
  const rest = restOf(schedule);
  const lately = rest ? sql`${tx.tables.mailedAddresses.mailed_at} > ${now - rest}` : sql`true`;
  return { reason: 'already_sent', blocks: wasMailedHere(tx, campaignId, lately) };
}

/**
 * A delivery that was skipped, cancelled or failed leaves its user free to be planned again. An ongoing send treats
 * a failed one as had, or it would try a refused address at every run.
 */
export function ledgerGuards(tx: Session, campaignId: number, schedule: Schedule, now: number): Guard[] {
  const { checked_at, state } = tx.tables.deliveries;
  const age = restOf(schedule);
  const lately = age ? sql`(${checked_at} > ${now - age} or ${state} || '' = 'sending')` : undefined;
  const guards: Guard[] = [
    { reason: 'already_sent', blocks: hasDelivery(tx, campaignId, sql`'sending', 'sent', 'unknown'`, lately) },
    { reason: 'held_out', blocks: hasDelivery(tx, campaignId, sql`'held_out'`, lately) },
    { reason: 'already_queued', blocks: hasDelivery(tx, campaignId, sql`'pending'`) },
  ];
  return schedule.every
    ? [...guards, { reason: 'already_failed', blocks: hasDelivery(tx, campaignId, sql`'failed'`, lately) }]
    : guards;
}

/** Holds for the users who have had a mail of these sends, or are about to. */
export function hadSends(tx: Session, campaignId: number, sendIds: readonly number[]): SQL {
  const states = sql`'pending', 'sending', 'sent', 'unknown'`;
  const { deliveries, mailedAddresses } = tx.tables;
  return sql`(${hasDelivery(tx, campaignId, states, sql`${deliveries.send_id} + 0 in ${sendIds}`)}
    or ${wasMailedHere(tx, campaignId, sql`${mailedAddresses.send_id} in ${sendIds}`)})`;
}

export function capGuards(caps: readonly Limit[], context: SqlContext): Guard[] {
  return caps.map(({ count, windowMs }) => {
    const [imported, delivered] = mailSources({ window: `${windowMs / 60_000}m` }, context);
    const mails = sql`(select count(*) ${imported}) + (select count(*) ${delivered})`;
    return { reason: 'frequency_cap', blocks: sql`(${mails} >= ${count})` };
  });
}

export function passesAll(guards: readonly Guard<string>[]): SQL {
  const passes = guards.map(({ blocks }) => sql`not ${blocks}`);
  return joinSql('and', passes);
}

/** The index of the first guard that blocks the user, or -1. */
export function firstBlocking(guards: readonly Guard<string>[]): SQL<number> {
  const cases = guards.map(({ blocks }, index) => sql`when ${blocks} then ${integer(index)}`);
  return sql<number>`case ${sql.join(cases, sql` `)} else -1 end`;
}
