import { sql, type SQL } from 'drizzle-orm';
import { z } from 'zod';
import { suggest } from '../../suggest.js';
import { dateWithinSql } from '../conditions/comparison.js';
import { isOneOf } from '../conditions/condition.js';
import { fieldOperandSql } from '../conditions/operands.js';
import type { RuleKind } from '../rule-kind.js';
import type { SqlContext } from '../sql-context.js';
import type { UserFacts } from '../user.js';
import { DAY, relativeWords, toMillis, type Moment } from '../values/time.js';

const ACTIVITIES = ['active', 'inactive', 'dormant'] as const;
export type Activity = (typeof ACTIVITIES)[number];

export interface ActivityRule {
  readonly kind: 'activity';
  readonly level: Activity;
}

const ACTIVE_DAYS = 30;
const INACTIVE_DAYS = 180;

const WORDS: Record<Activity, string> = {
  active: `last login in the last ${ACTIVE_DAYS} days`,
  inactive: `last login ${ACTIVE_DAYS} to ${INACTIVE_DAYS} days ago`,
  dormant: `last login over ${INACTIVE_DAYS} days ago, or never`,
};

const RANGES: Record<Activity, string> = {
  active: `at most ${ACTIVE_DAYS} days`,
  inactive: `${ACTIVE_DAYS} to ${INACTIVE_DAYS} days`,
  dormant: `over ${INACTIVE_DAYS} days, or never`,
};

export function activityOf(user: UserFacts, { now, timezone }: Moment): Activity {
  const login = toMillis(user.last_login_at, timezone) ?? -Infinity;
  if (login >= now - ACTIVE_DAYS * DAY) return 'active';
  return login >= now - INACTIVE_DAYS * DAY ? 'inactive' : 'dormant';
}

export function activitySql(level: Activity, context: SqlContext): SQL {
  const login = fieldOperandSql('last_login_at', context);
  const [activeFrom, inactiveFrom] = [context.now - ACTIVE_DAYS * DAY, context.now - INACTIVE_DAYS * DAY];
  if (level === 'active') return dateWithinSql(login, activeFrom, undefined, context);
  if (level === 'dormant') return sql`(not ${dateWithinSql(login, inactiveFrom, undefined, context)})`;
  return dateWithinSql(login, inactiveFrom, activeFrom - 1, context);
}

export const activity: RuleKind<ActivityRule> = {
  schema: z.strictObject({ kind: z.literal('activity'), level: z.enum(ACTIVITIES) }),
  parse(scanner) {
    const token = scanner.bracketed(() => scanner.literal('active, inactive or dormant'));
    const level = token.text.toLowerCase();
    if (isOneOf(ACTIVITIES, level)) return { kind: 'activity', level };
    return scanner.fail(`Unknown activity "${token.text}". ${suggest(level, ACTIVITIES)}`, token);
  },
  text: ({ level }) => `activity(${level})`,
  words: ({ level }, negated) => `is ${negated ? 'not ' : ''}${level} (${WORDS[level]})`,
  sql: ({ level }, context) => activitySql(level, context),
  check: ({ level }, user, moment) => activityOf(user, moment) === level,
  observe({ level }, user, { now, timezone }, negated) {
    const login = toMillis(user.last_login_at, timezone);
    const actual = login === undefined ? 'never logged in' : `last login ${relativeWords(login, now)}`;
    return `${actual}; needs ${negated ? 'other than ' : ''}${RANGES[level]}`;
  },
  references: () => [{ kind: 'field', name: 'last_login_at' }],
};
