import { sql } from 'drizzle-orm';
import { z } from 'zod';
import { plural } from '../../words.js';
import { compare } from '../conditions/comparison.js';
import { conditionProblem, withCondition, type Condition } from '../conditions/condition.js';
import {
  anyEventSql,
  eventRows,
  totalHoldsSql,
  eventQueryProblem,
  eventQueryReferences,
  eventQueryShape,
  eventQueryWords,
  matchingEvents,
  parseWindowAndFilter,
  windowAndFilterText,
  type EventQuery,
} from '../conditions/event-query.js';
import type { RuleKind } from '../rule-kind.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { nameText } from '../syntax/scanner.js';

export type CountRule = { readonly kind: 'count' } & EventQuery & Condition;

// For these, the first event settles it.
const ASKS_FOR_ANY: Partial<Record<string, boolean>> = {
  '> 0': true,
  '>= 1': true,
  '!= 0': true,
  '= 0': false,
  '< 1': false,
  '<= 0': false,
};

export const count: RuleKind<CountRule> = {
  schema: withCondition({ kind: z.literal('count'), ...eventQueryShape }),
  problem: (rule) => conditionProblem('count(…)', 'integer', rule) ?? eventQueryProblem(rule),
  parse: (scanner) => ({
    kind: 'count',
    ...scanner.bracketed(() => ({ event: scanner.literal('an event type').text, ...parseWindowAndFilter(scanner) })),
    ...parseCondition(scanner, 'count(…)', 'integer'),
  }),
  text: (rule) => `count(${nameText(rule.event)}${windowAndFilterText(rule)}) ${conditionText(rule)}`,
  words: (rule, negated) => `the number of ${eventQueryWords(rule)} ${conditionWords(rule, negated)}`,
  sql(rule, context) {
    const isAny = ASKS_FOR_ANY[`${rule.op} ${'value' in rule ? String(rule.value) : ''}`];
    if (isAny === undefined) return totalHoldsSql({ type: 'integer' }, () => sql`count(*)`, rule, context);
    const any = anyEventSql(eventRows(rule, context));
    return isAny ? any : sql`(not ${any})`;
  },
  check: (rule, user, moment) =>
    compare({ type: 'integer', value: () => matchingEvents(rule, user, moment).length }, rule, moment),
  observe: (rule, user, moment) => plural(matchingEvents(rule, user, moment).length, 'such event'),
  references: eventQueryReferences,
};
