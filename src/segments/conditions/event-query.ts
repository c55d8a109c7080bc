// The events that `count`, `sum` and `engaged` look at: one type, an optional window and an optional filter.
import { sql, type SQL } from 'drizzle-orm';
import { z } from 'zod';
import type { Reference } from '../rule-kind.js';
import type { EventTable } from '../rule-source.js';
import { joinSql, type SqlContext } from '../sql-context.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { parseTree } from '../syntax/parse-tree.js';
import { nameText, Scanner } from '../syntax/scanner.js';
import { treeSchema } from '../tree-schema.js';
import { checkTree, leavesOf, treeSql, treeText, treeWords, type Tree } from '../tree.js';
import type { UserEvent, UserFacts } from '../user.js';
import { fold, foldName } from '../values/fold.js';
import { lookUp } from '../values/readings.js';
import { durationMs, durationWords, toMillis, type Duration, type Moment } from '../values/time.js';
import { compare, compareSql, dateWithinSql, type Operand } from './comparison.js';
import { conditionProblem, durationSchema, textSchema, withCondition, type Condition } from './condition.js';
import { jsonOperand } from './operands.js';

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

/** The rows of one table that an event query looks at. */
export interface EventRows {
  readonly table: EventTable;
  /** Of any user. */
  readonly where: SQL;
}

export function eventRows({ event, window, filter }: EventQuery, context: SqlContext): EventRows[] {
  return context.source.events(fold(event)).map((table) => {
    const propertySql = (rule: PropertyRule): SQL =>
      compareSql(rule.name === 'at' ? table.at : table.property(rule.name, context.timezone), rule, context);
    const inTime = dateWithinSql(table.at, window && context.now - durationMs(window), context.now, context);
    return { table, where: filter ? sql`${inTime} and ${treeSql(filter, propertySql)}` : inTime };
  });
}

/** A subquery that works out `aggregate` over the current user's rows. */
export function aggregateSql(aggregate: SQL, { table, where }: EventRows): SQL {
  return sql`(select ${aggregate} from ${table.from} where ${table.belongs} and ${where})`;
}

export function anyEventSql(all: readonly EventRows[]): SQL {
  return joinSql(
    'or',
    all.map(({ table, where }) => sql`exists (select 1 from ${table.from} where ${table.belongs} and ${where})`),
  );
}

/** A count or a sum over all the tables. */
export function totalSql(aggregate: (table: EventTable) => SQL, all: readonly EventRows[]): SQL {
  return sql`(${sql.join(
    all.map((rows) => aggregateSql(aggregate(rows.table), rows)),
    sql` + `,
  )})`;
}

/** Whether a count or a sum, which is 0 for a user who has no such event, meets a condition. */
export function totalHoldsSql(
  operand: Omit<Operand<never>, 'value'>,
  aggregate: (table: EventTable) => SQL,
  rule: EventQuery & Condition,
  context: SqlContext,
): SQL {
  const all = eventRows(rule, context);
  const holds = (total: SQL): SQL => compareSql({ ...operand, value: () => total }, rule, context);
  const [{ table, where }] = all as [EventRows];
  if (all.length > 1 || !table.grouping) return holds(totalSql(aggregate, all));
  // The users without such events are in no group, so it looks for those who differ from them.
  const ifNone = compare({ ...operand, value: () => 0 }, rule, context);
  const { column, user } = table.grouping;
  const differs = sql`exists (select 1 from (select ${column} as owner from ${table.from} where ${where}
    group by 1 having ${ifNone ? sql`not ` : sql``}${holds(aggregate(table))}) as totals where totals.owner = ${user})`;
  return ifNone ? sql`(not ${differs})` : differs;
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
