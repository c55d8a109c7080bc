import { sql, type SQL } from 'drizzle-orm';
import { activitySql, type Activity } from '../segments/rules/activity.js';
import {
  clicksSql,
  DEFAULT_ENGAGED,
  engagementLevel,
  ENGAGEMENT_LEVELS,
  type EngagementLevel,
} from '../segments/rules/engaged.js';
import type { SqlContext } from '../segments/sql-context.js';
import { DAY } from '../segments/time.js';
import type { Session } from './database.js';
import { firstBlocking } from './guards.js';

/** How many users are left after each part in turn. */
export async function countFunnel(tx: Session, parts: readonly SQL[]): Promise<{ total: number; remaining: number[] }> {
  const guards = parts.map((part) => ({ reason: '', blocks: sql`not ${part}` }));
  const rows = await tx.all<{ part: number; users: number }>(
    sql`select ${firstBlocking(guards)} as part, count(*) as users from ${tx.tables.users} group by 1`,
  );
  const total = rows.reduce((sum, { users }) => sum + users, 0);
  let left = total;
  return { total, remaining: parts.map((_, index) => (left -= rows.find(({ part }) => part === index)?.users ?? 0)) };
}

export interface Profile {
  readonly tiers: Record<string, number>;
  readonly activity: Record<Activity, number>;
  readonly engagement: Record<EngagementLevel, number>;
  /** Users with no country are under `unknown`. */
  readonly countries: Record<string, number>;
  /** Over those who have logged in; null if none has. */
  readonly averageDaysSinceLogin: number | null;
  readonly verifiedPercent: number;
}

interface Cell {
  tier: string;
  country: string | null;
  activity: Activity;
  clicks: number;
  users: number;
  verified: number;
  logins: number;
  days: number | null;
}

function tally(cells: readonly Cell[], keyOf: (cell: Cell) => string): Record<string, number> {
  const counts = new Map<string, number>();
  for (const cell of cells) counts.set(keyOf(cell), (counts.get(keyOf(cell)) ?? 0) + cell.users);
  return Object.fromEntries([...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)));
}

function round(value: number): number {
  return Math.round(value * 100) / 100;
}

/** Every breakdown of the matching users, from one scan. */
export async function profileAudience(tx: Session, matches: SQL, context: SqlContext): Promise<Profile> {
  const { users } = tx.tables;
  const cells = await tx.all<Cell>(sql`
    select ${users.subscription_tier_key} as tier, ${users.country_key} as country,
      case when ${activitySql('active', context)} then 'active'
        when ${activitySql('inactive', context)} then 'inactive' else 'dormant' end as activity,
      ${clicksSql(DEFAULT_ENGAGED.window, context)} as clicks,
      count(*) as users, count(${users.email_verified_at}) as verified, count(${users.last_login_at}) as logins,
      sum((${context.now} - ${users.last_login_at}) / ${sql.raw(`${DAY}.0`)}) as days
    from ${users} where ${matches} group by 1, 2, 3, 4`);
  const sum = (key: 'users' | 'verified' | 'logins' | 'days'): number =>
    cells.reduce((total, cell) => total + (cell[key] ?? 0), 0);
  const noClicks = Object.fromEntries(
    Object.keys(ENGAGEMENT_LEVELS).map((level) => [level, 0]),
  ) as Profile['engagement'];
  return {
    tiers: tally(cells, ({ tier }) => tier),
    activity: { active: 0, inactive: 0, dormant: 0, ...tally(cells, ({ activity }) => activity) },
    engagement: { ...noClicks, ...tally(cells, ({ clicks }) => engagementLevel(clicks)) },
    countries: tally(cells, ({ country }) => country?.toUpperCase() ?? 'unknown'),
    averageDaysSinceLogin: sum('logins') === 0 ? null : round(sum('days') / sum('logins')),
    verifiedPercent: sum('users') === 0 ? 0 : round((100 * sum('verified')) / sum('users')),
  };
}
