// What keeps a user from a mail, whatever the rule says. Counts, dry runs, planning and the last check before
// each mail all take their conditions from here, and that is why the preview is the send.
import { sql, type SQL } from 'drizzle-orm';
import { mailSources } from '../segments/mail-query.js';
import { integer, joinSql, type SqlContext } from '../segments/sql-context.js';
import type { Session } from './database.js';
import type { Limit } from './schema/values.js';

export type Exclusion =
  'unsubscribed' | 'suspended' | 'suppressed' | 'unverified' | 'already_sent' | 'already_queued' | 'frequency_cap';

export interface Guard<Reason extends string = Exclusion> {
  readonly reason: Reason;
  /** Holds for the users who are kept out. */
  readonly blocks: SQL;
}

export function consentGuards({ tables: { users, suppressions } }: Session): Guard[] {
  const listed = (key: unknown): SQL =>
    sql`exists (select 1 from ${suppressions} where ${suppressions.target} = ${key})`;
  return [
    { reason: 'unsubscribed', blocks: sql`(${users.unsubscribed_at} is not null)` },
    { reason: 'suspended', blocks: sql`(${users.is_suspended})` },
    { reason: 'suppressed', blocks: sql`(${listed(users.email_key)} or ${listed(users.domain_key)})` },
    { reason: 'unverified', blocks: sql`(${users.email_verified_at} is null)` },
  ];
}

/** A delivery that was skipped, cancelled or failed leaves its user free to be planned again. */
export function ledgerGuards({ tables: { users, deliveries } }: Session, campaignId: number): Guard[] {
  // The concatenation keeps the planner on the unique index: by state, it would read the whole ledger for each user.
  const inState = (states: SQL): SQL =>
    sql`exists (select 1 from ${deliveries} where ${deliveries.campaign_id} = ${campaignId}
      and ${deliveries.user_id} = ${users.id} and ${deliveries.state} || '' in (${states}))`;
  return [
    { reason: 'already_sent', blocks: inState(sql`'sending', 'sent', 'unknown', 'held_out'`) },
    { reason: 'already_queued', blocks: inState(sql`'pending'`) },
  ];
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
