// When each user is due in a send by local time.
import { sql, type SQL } from 'drizzle-orm';
import type { Limit } from '../../db/schema/values.js';
import { capGuards, type Guard } from '../../db/users/guards.js';
import type { UserContext } from '../../db/users/source.js';
import { integer } from '../../segments/sql-context.js';
import { localInstant } from './zones.js';

export interface LocalDue {
  /** The user's own time. */
  readonly at: SQL;
  /** Every value that `at` can have. */
  readonly times: readonly number[];
}

/** A time that has passed counts as now, or the send would look as if it had lain unattended. */
export function dueLocally(localTime: string, zones: readonly string[], context: UserContext): LocalDue {
  const { source, now, timezone } = context;
  const due = (zone: string | null): number => Math.max(now, localInstant(localTime, zone, timezone));
  const usual = due(null);
  const others = zones.map((zone) => ({ zone, time: due(zone) })).filter(({ time }) => time !== usual);
  const cases = others.map(({ zone, time }) => sql` when ${zone} then ${integer(time)}`);
  return {
    at:
      cases.length === 0
        ? sql`cast(${usual} as bigint)`
        : sql`case ${source.text('timezone')}${sql.join(cases)} else ${integer(usual)} end`,
    times: [...new Set([usual, ...others.map(({ time }) => time)])],
  };
}

/** Judges each cap at the user's own time, which may be a day after the send starts. */
export function localCapGuards(caps: readonly Limit[], { at, times }: LocalDue, context: UserContext): Guard[] {
  return caps.map((cap) => {
    const cases = times.map(
      (now) => sql` when ${integer(now)} then ${capGuards([cap], { ...context, now })[0]!.blocks}`,
    );
    return { reason: 'frequency_cap', blocks: sql`(case ${at}${sql.join(cases)} end)` };
  });
}

/** When the first mail is due, as far as the users of today tell. */
export function firstLocalInstant(localTime: string, zones: readonly string[], configured: string): number {
  return Math.min(...[null, ...zones].map((zone) => localInstant(localTime, zone, configured)));
}
