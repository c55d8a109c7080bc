import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { activitySql, type Activity } from '../../segments/rules/activity.js';
import {
  clicksSql,
  DEFAULT_ENGAGED,
  engagementLevel,
  ENGAGEMENT_LEVELS,
  type EngagementLevel,
} from '../../segments/rules/engaged.js';
import { integer } from '../../segments/sql-context.js';
import type { Field } from '../../segments/user.js';
import { countryOfName } from '../../segments/values/places.js';
import type { Reading } from '../../segments/values/readings.js';
import { DAY } from '../../segments/values/time.js';
import { only, type Session } from '../database.js';
import { firstBlocking, type Guard } from '../users/guards.js';
import { usersOf } from '../users/open-source.js';
import type { UserContext } from '../users/source.js';
import { toAudienceCount, type AudienceCount } from './count-and-list.js';

/** For each condition, how many users it holds for. One scan. */
export async function countEach(tx: Session, conditions: readonly SQL[], among: SQL = sql`true`): Promise<number[]> {
  if (conditions.length === 0) return [];
  const columns = conditions.map(
    (holds, index) => sql`count(*) filter (where ${holds}) as ${sql.identifier(`c${index}`)}`,
  );
  const query = sql`select ${sql.join(columns, sql`, `)} from ${(await usersOf(tx)).from} where ${among}`;
  return Object.values(only(await tx.all<Record<string, number>>(query)));
}

/** How many users there are for each combination of the conditions that occurs. */
export async function countCombinations(
  tx: Session,
  conditions: readonly SQL[],
): Promise<{ holds: boolean[]; users: number }[]> {
  const bits = conditions.map((holds, index) => sql`case when ${holds} then ${integer(2 ** index)} else 0 end`);
  const rows = await tx.all<{ mask: number; users: number }>(
    sql`select ${sql.join(bits, sql` + `)} as mask, count(*) as users from ${(await usersOf(tx)).from} group by 1`,
  );
  return rows.map(({ mask, users }) => ({ holds: conditions.map((_, index) => (mask & (2 ** index)) !== 0), users }));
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
  /** The first of the rule's parts, followed by the guards, that keeps these users out; or -1. */
  first: number;
  /** The last part that does, counted from the end. */
  back: number;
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

function profileOf(cells: readonly Cell[]): Profile {
  const sum = (key: 'users' | 'verified' | 'logins' | 'days'): number =>
    cells.reduce((total, cell) => total + (cell[key] ?? 0), 0);
  const noClicks = Object.fromEntries(
    Object.keys(ENGAGEMENT_LEVELS).map((level) => [level, 0]),
  ) as Profile['engagement'];
  return {
    tiers: tally(cells, ({ tier }) => tier),
    activity: { active: 0, inactive: 0, dormant: 0, ...tally(cells, ({ activity }) => activity) },
    engagement: { ...noClicks, ...tally(cells, ({ clicks }) => engagementLevel(clicks)) },
    countries: tally(cells, ({ country }) => (country === null ? 'unknown' : countryOfName(country).toUpperCase())),
    averageDaysSinceLogin: sum('logins') === 0 ? null : round(sum('days') / sum('logins')),
    verifiedPercent: sum('users') === 0 ? 0 : round((100 * sum('verified')) / sum('users')),
  };
}

export interface Breakdown {
  readonly total: number;
  readonly count: AudienceCount;
  /** A part alone keeps a user out if it is both the first and the last that they fail. */
  readonly steps: { remaining: number; keptOutAlone: number }[];
  readonly matched: Profile;
  readonly everyone: Profile;
}

/** Every figure of an analysis, from one scan. `parts` are the conditions that must all hold. */
export async function breakDown(
  tx: Session,
  parts: readonly SQL[],
  guards: readonly Guard[],
  context: UserContext,
): Promise<Breakdown> {
  const { source } = context;
  const field = (name: Field, reading: Reading): SQLWrapper => source.field(name, context.timezone).value(reading);
  const failures = parts.map((part) => ({ reason: '', blocks: sql`not ${part}` }));
  // Without the fence, SQLite would sort every column that the rule reads along with each row.
  const cells = await tx.all<Cell>(sql`
    select clicks, first, back, country, tier, activity, count(*) as users, count(verified) as verified,
      count(login) as logins, sum((${context.now} - login) / ${sql.raw(`${DAY}.0`)}) as days
    from (
      select ${firstBlocking([...failures, ...guards])} as first, ${firstBlocking(failures.toReversed())} as back,
        ${clicksSql(DEFAULT_ENGAGED.window, context)} as clicks,
        ${field('country', 'text')} as country, ${field('subscription_tier', 'text')} as tier,
        case when ${activitySql('active', context)} then 'active'
          when ${activitySql('inactive', context)} then 'inactive' else 'dormant' end as activity,
        ${field('email_verified_at', 'date')} as verified, ${field('last_login_at', 'date')} as login
      from ${source.from} ${tx.dialect.fence}
    ) as judged
    group by 1, 2, 3, 4, 5, 6`);
  const sum = (counts: (cell: Cell) => boolean): number =>
    cells.reduce((total, cell) => total + (counts(cell) ? cell.users : 0), 0);
  const matched = cells.filter(({ back }) => back === -1);
  return {
    total: sum(() => true),
    count: toAudienceCount(
      sum(({ back }) => back === -1),
      guards,
      guards.map((_, index) => sum(({ first }) => first === parts.length + index)),
    ),
    steps: parts.map((_, index) => ({
      remaining: sum(({ first }) => first === -1 || first > index),
      keptOutAlone: sum(({ first, back }) => first === index && back === parts.length - 1 - index),
    })),
    matched: profileOf(matched),
    everyone: profileOf(cells),
  };
}
