import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { z } from 'zod';
import { plural } from '../../words.js';
import { compare } from '../conditions/comparison.js';
import { conditionProblem, withCondition, type Condition } from '../conditions/condition.js';
import {
  totalHoldsSql,
  eventQueryProblem,
  eventQueryReferences,
  eventQueryShape,
  eventQueryWords,
  matchingEvents,
  parseWindowAndFilter,
  propertyNameSchema,
  windowAndFilterText,
  type EventQuery,
} from '../conditions/event-query.js';
import type { RuleKind } from '../rule-kind.js';
import type { EventTable } from '../rule-source.js';
import { integer } from '../sql-context.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { nameText, type Scanner } from '../syntax/scanner.js';
import type { UserFacts } from '../user.js';
import { lookUp, read } from '../values/readings.js';
import type { Moment } from '../values/time.js';

export type SumRule = { readonly kind: 'sum'; readonly property: string } & EventQuery & Condition;

// Adding floats gives a result that depends on their order, and 33.33 + 33.33 + 33.34 may fall short of 100.
// Whole millionths add exactly, in any order and in any engine, up to a total of 9 billion.
const SCALE = 1_000_000;

function toMillionths(value: number): number {
  return Math.floor(value * SCALE + 0.5);
}

function millionthsOf(rule: SumRule, user: UserFacts, moment: Moment): number {
  return matchingEvents(rule, user, moment)
    .map((event) => Number(read(lookUp(event.properties, rule.property), 'number', moment.timezone) ?? 0))
    .reduce((total, value) => total + toMillionths(value), 0);
}

/** Reads `order.total`, where either side may be quoted. Unquoted, the last dot divides them. */
function parseSummed(scanner: Scanner): { event: string; property: string } {
  const token = scanner.literal('an event type and a property, such as order.total');
  const rest = token.type === 'quoted' && scanner.peek().text.startsWith('.') ? scanner.next().text : '';
  const dot = token.text.lastIndexOf('.');
  if (!rest && dot < 1) scanner.fail('Expected an event type and a property, such as order.total.', token);
  const event = rest ? token.text : token.text.slice(0, dot);
  const property = rest ? rest.slice(1) : token.text.slice(dot + 1);
  return { event, property: property || scanner.literal('a property').text };
}

export const sum: RuleKind<SumRule> = {
  schema: withCondition({ kind: z.literal('sum'), property: propertyNameSchema, ...eventQueryShape }),
  problem: (rule) => conditionProblem('sum(…)', 'number', rule) ?? eventQueryProblem(rule),
  parse: (scanner) => ({
    kind: 'sum',
    ...scanner.bracketed(() => ({ ...parseSummed(scanner), ...parseWindowAndFilter(scanner) })),
    ...parseCondition(scanner, 'sum(…)', 'number'),
  }),
  text: (rule) =>
    `sum(${nameText(rule.event)}.${nameText(rule.property)}${windowAndFilterText(rule)}) ${conditionText(rule)}`,
  words: (rule, negated) =>
    `the sum of ${rule.property} over ${eventQueryWords(rule)} ${conditionWords(rule, negated)}`,
  sql(rule, context) {
    const value = (table: EventTable): SQLWrapper => table.property(rule.property, context.timezone).value('number');
    const total = (table: EventTable): SQL =>
      sql`coalesce(sum(floor(cast(${value(table)} as double precision) * ${integer(SCALE)} + 0.5)), 0)`;
    return totalHoldsSql({ type: 'number', scaleNumber: toMillionths }, total, rule, context);
  },
  check: (rule, user, moment) =>
    compare({ type: 'number', value: () => millionthsOf(rule, user, moment), scaleNumber: toMillionths }, rule, moment),
  observe: (rule, user, moment) =>
    `${millionthsOf(rule, user, moment) / SCALE} over ${plural(matchingEvents(rule, user, moment).length, 'such event')}`,
  references: (rule) => [...eventQueryReferences(rule), { kind: 'property', name: rule.property, event: rule.event }],
};
