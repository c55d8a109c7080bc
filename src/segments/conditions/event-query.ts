// The events that `count`, `sum` and `engaged` look at: one type, an optional window and an optional filter.
import { sql, type SQL } from 'drizzle-orm';
import { z } from 'zod';
import type { Reference } from '../rule-kind.js';
import type { SqlContext } from '../sql-context.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { parseTree } from '../syntax/parse-tree.js';
import { nameText, Scanner } from '../syntax/scanner.js';
import { treeSchema } from '../tree-schema.js';
import { checkTree, leavesOf, treeSql, treeText, treeWords, type Tree } from '../tree.js';
import type { UserEvent, UserFacts } from '../user.js';
import { fold, foldName } from '../values/fold.js';
import { lookUp } from '../values/readings.js';
import { durationMs, durationWords, toMillis, type Duration, type Moment } from '../values/time.js';
import { compare, compareSql } from './comparison.js';
import { conditionProblem, durationSchema, textSchema, withCondition, type Condition } from './condition.js';
import { jsonOperand, jsonOperandSql } from './operands.js';

/** Compares a property of an event. The name `at` stands for the event's own time. */
export type PropertyRule = { readonly kind: 'property'; readonly name: string } & Condition;
export type EventFilter = Tree<PropertyRule>;

export interface EventQuery {
  readonly event: string;
  readonly window?: Duration;
  readonly filter?: EventFilter;
}

export const propertyNameSchema = textSchema.refine((name) => foldName(name) !== '', 'a name needs a letter or digit');

const propertySchema = withCondition<PropertyRule>({ kind: z.literal('property'), name: propertyNameSchema });

export const eventQueryShape = {
  event: textSchema,
  window: durationSchema.optional(),
  filter: treeSchema<PropertyRule>([propertySchema]).optional(),
};

function typeOfProperty(name: string): 'date' | 'any' {
  return name === 'at' ? 'date' : 'any';
}

function propertiesOf({ filter }: EventQuery): PropertyRule[] {
  return filter ? leavesOf(filter) : [];
}

export function eventQueryProblem(query: EventQuery): string | undefined {
  return propertiesOf(query)
    .map((rule) => conditionProblem(rule.name, typeOfProperty(rule.name), rule))
    .find((problem) => problem !== undefined);
}

export function eventQueryReferences(query: EventQuery): Reference[] {
  const properties = propertiesOf(query).filter(({ name }) => name !== 'at');
  return [
    { kind: 'event', name: query.event },
    ...properties.map(({ name }) => ({ kind: 'property', name, event: query.event }) as const),
  ];
}

/** Reads `, 90d, total >= 100`, either part of which may be left out. */
export function parseWindowAndFilter(scanner: Scanner): Omit<EventQuery, 'event'> {
  if (!scanner.accept(',')) return {};
  const window = scanner.seesDuration() ? { window: scanner.duration() } : undefined;
  if (window && !scanner.accept(',')) return window;
  return { ...window, filter: parseFilter(scanner) };
}

function parseFilter(scanner: Scanner): EventFilter {
  return parseTree(scanner, (): PropertyRule => {
    const name = scanner.literal('an event property').text;
    return { kind: 'property', name, ...parseCondition(scanner, name, typeOfProperty(name)) };
  });
}

export function parseEventFilter(text: string): EventFilter {
  return Scanner.readAll(text, parseFilter);
}

export function windowAndFilterText({ window, filter }: EventQuery): string {
  const filterText = filter && treeText(filter, (rule) => `${nameText(rule.name)} ${conditionText(rule)}`);
  return [window, filterText].map((part) => (part ? `, ${part}` : '')).join('');
}

export function eventQueryWords({ event, window, filter }: EventQuery): string {
  const where = filter && treeWords(filter, (rule, negated) => `${rule.name} ${conditionWords(rule, negated)}`);
  return `${event} events${window ? ` in the last ${durationWords(window)}` : ''}${where ? ` (where ${where})` : ''}`;
}

/** A subquery that works out `aggregate` over the current user's matching events. */
export function aggregateEventsSql(
  aggregate: SQL,
  { event, window, filter }: EventQuery,
  context: SqlContext,
  also?: SQL,
): SQL {
  const { events, users } = context.tables;
  const conditions = [
    sql`${events.user_id} = ${users.id}`,
    sql`${events.type} = ${fold(event)}`,
    sql`${events.at} <= ${context.now}`,
  ];
  if (window) conditions.push(sql`${events.at} >= ${context.now - durationMs(window)}`);
  const propertySql = (rule: PropertyRule): SQL =>
    rule.name === 'at'
      ? compareSql({ type: 'date', value: () => events.at }, rule, context)
      : compareSql(jsonOperandSql(events.property_keys, rule.name, context.dialect), rule, context);
  if (filter) conditions.push(treeSql(filter, propertySql));
  if (also) conditions.push(also);
  return sql`(select ${aggregate} from ${events} where ${sql.join(conditions, sql` and `)})`;
}

export function matchingEvents(
  { event: type, window, filter }: EventQuery,
  user: UserFacts,
  moment: Moment,
): UserEvent[] {
  const from = window ? moment.now - durationMs(window) : -Infinity;
  const wanted = fold(type);
  return (user.events ?? []).filter((event) => {
    const at = toMillis(event.at, moment.timezone);
    if (fold(event.type) !== wanted || at === undefined || at > moment.now || at < from) return false;
    const holds = (rule: PropertyRule): boolean =>
      rule.name === 'at'
        ? compare({ type: 'date', value: () => at }, rule, moment)
        : compare(jsonOperand(lookUp(event.properties, rule.name), moment.timezone), rule, moment);
    return !filter || checkTree(filter, holds);
  });
}
