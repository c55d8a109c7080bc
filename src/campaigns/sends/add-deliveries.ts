import { sql, type SQL } from 'drizzle-orm';
import { findTwins, updateSends, type SendRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { addDeliveries, UNTIL_DECIDED } from '../../db/ledger/plan.js';
import { requireFilled } from '../../db/mapping/mapping.js';
import { listZones } from '../../db/reports/count-and-list.js';
import { hadSends, passesAll } from '../../db/users/guards.js';
import { appUsersOf, sqlContext, usersOf } from '../../db/users/open-source.js';
import { ruleSql } from '../../segments/rule.js';
import { integer, joinSql } from '../../segments/sql-context.js';
import { durationMs } from '../../segments/values/time.js';
import { enrolUsers } from '../../users/app-identities.js';
import { assignmentOf } from '../content/variants.js';
import { mailingGuards } from './recipients.js';
import { localInstant } from './timing.js';

/** A time that has passed counts as now, or the send would look as if it had lain unattended. */
async function dueLocally(tx: Session, localTime: string, configured: string, now: number): Promise<SQL> {
  const due = (zone: string | null): number => Math.max(now, localInstant(localTime, zone, configured));
  const others = (await listZones(tx)).filter((zone) => due(zone) !== due(null));
  const cases = others.map((zone) => sql` when ${zone} then ${integer(due(zone))}`);
  if (cases.length === 0) return sql`cast(${due(null)} as bigint)`;
  return sql`case ${(await usersOf(tx)).text('timezone')}${sql.join(cases)} else ${integer(due(null))} end`;
}

/** Runs that were missed are not made up for: the next one finds all who qualify. */
function nextRun({ schedule: { every }, next_run_at }: SendRow, now: number): Date | null {
  if (!every) return null;
  const [interval, late] = [durationMs(every), now - (next_run_at?.getTime() ?? now)];
  return new Date(now - (late % interval) + interval);
}

/** Adds a delivery for each user who qualifies now, and returns their number. It needs the campaign's lock. */
export async function runSend(tx: Session, campaign: string, send: SendRow, now: number): Promise<number> {
  const { campaign_id: campaignId, campaign_type: type, content, settings, schedule, winner } = send;
  if (tx.app) requireFilled(await tx.app.mapping());
  const context = await sqlContext(tx, { now, timezone: settings.timezone });
  const matches = ruleSql(send.rule, context);
  const guards = await mailingGuards(
    tx,
    { campaignId, type, schedule, caps: settings.frequencyCaps },
    context,
    matches,
  );
  const { variant, rollout } = assignmentOf(campaign, content, winner, context);
  const test = winner === null ? content.test : undefined;
  const due = schedule.localTime
    ? await dueLocally(tx, schedule.localTime, settings.timezone, now)
    : test && sql`case when ${rollout} then ${integer(UNTIL_DECIDED)} end`;
  // Two campaigns with one content may run in the same moment.
  await tx.lock(`content ${send.content_hash}`);
  const twins = schedule.allowDuplicateContent ? [] : await findTwins(tx, campaignId, send.content_hash);
  const unseen = twins.map((twin) => sql`not ${hadSends(context, twin.campaignId, twin.sendIds)}`);
  const recipients = joinSql('and', [matches, passesAll(guards), ...unseen]);
  const app = await appUsersOf(tx);
  if (app) await enrolUsers(tx, app, recipients, new Date(now));
  const planned = await addDeliveries(tx, send, context.source, { recipients, variant, rollout, due });
  await updateSends(tx, [send.id], {
    last_run_at: new Date(now),
    next_run_at: nextRun(send, now),
    attended_at: new Date(now),
    decide_at: test && planned > 0 ? new Date(now + durationMs(test.wait)) : null,
  });
  return planned;
}

/** When the first mail of a send by local time is due, as far as the users of today tell. */
export async function firstLocalInstant(tx: Session, localTime: string, configured: string): Promise<number> {
  return Math.min(...[null, ...(await listZones(tx))].map((zone) => localInstant(localTime, zone, configured)));
}
