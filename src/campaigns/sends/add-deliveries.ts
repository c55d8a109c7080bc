import { sql, type SQL } from 'drizzle-orm';
import { findTwins, updateSends, type SendRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { addDeliveries, isPendingIn, UNTIL_DECIDED } from '../../db/ledger/plan.js';
import { needsShortlist, type Shortlist } from '../../db/ledger/shortlist.js';
import { requireFilled } from '../../db/mapping/mapping.js';
import { listZones } from '../../db/reports/count-and-list.js';
import type { Limit } from '../../db/schema/values.js';
import { hadSends, passesAll } from '../../db/users/guards.js';
import { appUsersOf, sqlContext } from '../../db/users/open-source.js';
import type { UserContext } from '../../db/users/source.js';
import { ruleSql } from '../../segments/rule.js';
import { integer, joinSql } from '../../segments/sql-context.js';
import { durationMs } from '../../segments/values/time.js';
import { enrolUsers } from '../../users/app-identities.js';
import { assignmentOf } from '../content/variants.js';
import { dueLocally } from './local-time.js';
import { mailingGuards } from './recipients.js';

/** What decides whom a send is for. It is known before the send is stored. */
type Aim = Pick<SendRow, 'campaign_id' | 'campaign_type' | 'rule' | 'schedule' | 'settings' | 'content_hash'>;

/** What a run has found out before it takes any lock. */
export interface Scan {
  /** The users' zones, if the send goes by local time. */
  readonly zones: readonly string[];
  /** Holds for the users who qualified. Without it, the run tests the rule itself. */
  readonly found?: SQL;
}

/** Runs that were missed are not made up for: the next one finds all who qualify. */
function nextRun({ schedule: { every }, next_run_at }: SendRow, now: number): Date | null {
  if (!every) return null;
  const [interval, late] = [durationMs(every), now - (next_run_at?.getTime() ?? now)];
  return new Date(now - (late % interval) + interval);
}

async function contextOf(tx: Session, { settings }: Aim, now: number): Promise<UserContext> {
  if (tx.app) requireFilled(await tx.app.mapping());
  return sqlContext(tx, { now, timezone: settings.timezone });
}

/** Holds for the users whom nothing outside the rule keeps from the mail. */
async function mayBeMailed(
  tx: Session,
  { campaign_id: campaignId, campaign_type: type, rule, schedule, content_hash }: Aim,
  context: UserContext,
  { zones, caps }: { zones: readonly string[]; caps: readonly Limit[] },
): Promise<SQL> {
  const guards = await mailingGuards(tx, { campaignId, type, schedule, caps, zones }, context, ruleSql(rule, context));
  const twins = schedule.allowDuplicateContent ? [] : await findTwins(tx, campaignId, content_hash);
  const unseen = twins.map((twin) => sql`not ${hadSends(context, twin.campaignId, twin.sendIds)}`);
  return joinSql('and', [passesAll(guards), ...unseen]);
}

export async function zonesFor(tx: Session, { schedule }: Aim): Promise<string[]> {
  return schedule.localTime ? listZones(tx) : [];
}

/** The slow part of a run, for a read transaction. The mail that is pending in the `replaced` sends is planned again. */
export async function scanUsers(
  tx: Session,
  shortlist: Shortlist,
  send: Aim,
  now: number,
  replaced: readonly number[] = [],
): Promise<Scan> {
  const context = await contextOf(tx, send, now);
  const zones = await zonesFor(tx, send);
  if (!needsShortlist(tx)) return { zones };
  const free = await mayBeMailed(tx, send, context, { zones, caps: send.settings.frequencyCaps });
  const freed = replaced.length > 0 ? [isPendingIn(tx, context.source, replaced)] : [];
  const wanted = joinSql('and', [ruleSql(send.rule, context), joinSql('or', [free, ...freed])]);
  return { zones, found: await shortlist(tx, context.source, wanted) };
}

/**
 * Adds a delivery for each user who qualifies, and returns their number. It needs the campaign's lock. Consent and the
 * ledger are read afresh, so whatever another plan has stored since the scan is not stored twice.
 */
export async function runSend(
  tx: Session,
  campaign: string,
  send: SendRow,
  now: number,
  { zones, found }: Scan,
): Promise<number> {
  const { content, settings, schedule, winner } = send;
  const context = await contextOf(tx, send, now);
  const { variant, rollout } = assignmentOf(campaign, content, winner, context);
  const test = winner === null ? content.test : undefined;
  const due = schedule.localTime
    ? dueLocally(schedule.localTime, zones, context).at
    : test && sql`case when ${rollout} then ${integer(UNTIL_DECIDED)} end`;
  // Two campaigns with one content may run in the same moment.
  await tx.lock(`content ${send.content_hash}`);
  const app = await appUsersOf(tx);
  // The scan has judged the caps, and the claim will again. In an app they also decide who of an address's users is mailed.
  const caps = found && !app ? [] : settings.frequencyCaps;
  const free = await mayBeMailed(tx, send, context, { zones, caps });
  const recipients = joinSql('and', [found ?? ruleSql(send.rule, context), free]);
  if (app) await enrolUsers(tx, app, recipients, new Date(now));
  const planned = await addDeliveries(tx, send, context.source, { recipients, variant, rollout, due });
  await updateSends(tx, [send.id], {
    last_run_at: new Date(now),
    next_run_at: nextRun(send, now),
    attended_at: new Date(now),
    decide_at: send.decide_at ?? (test && planned > 0 ? new Date(now + durationMs(test.wait)) : null),
  });
  return planned;
}
