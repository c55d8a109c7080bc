// What the measures over events have in common.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { z } from 'zod';
import { compare, compareSql, type Operand } from '../conditions/comparison.js';
import type { Condition } from '../conditions/condition.js';
import { EventPass, type AggregateSql } from '../conditions/event-pass.js';
import {
  aggregateSql,
  eventQueryProblem,
  eventQueryReferences,
  eventQueryShape,
  eventRows,
  matchingEvents,
  propertyNameSchema,
  type EventQuery,
  type EventRows,
} from '../conditions/event-query.js';
import type { SqlContext } from '../sql-context.js';
import { eventQueryText, parseEventQuery, parseProperty } from '../syntax/event-syntax.js';
import type { UserEvent } from '../user.js';
import { fold } from '../values/fold.js';
import type { Moment } from '../values/time.js';
import type { MeasureKind } from './measure-kind.js';

export type OverEvents<Kind extends string> = { readonly kind: Kind } & EventQuery;
export type OverProperty<Kind extends string> = OverEvents<Kind> & { readonly property: string };

export interface Aggregate<M> extends Pick<Operand<never>, 'type' | 'scaleNumber'> {
  sql(measure: M, zone: string): AggregateSql;
  /** The same in memory. For no events, it also says whether the SQL can be NULL. */
  of(events: readonly UserEvent[], measure: M, moment: Moment): number | undefined;
  words(measure: M): string;
  observe(value: number | undefined, events: number, moment: Moment): string;
}

function oneAggregate(aggregate: AggregateSql, { table }: EventRows): SQL {
  return aggregate({ ...table, workedOut: (_, expression) => expression(table) }, (call) => call);
}

function valueSql(query: EventQuery, aggregate: AggregateSql, key: string, context: SqlContext): SQL {
  if (context.pass) return context.pass.column(key, query, aggregate);
  const [rows, ...others] = eventRows(query, context) as [EventRows, ...EventRows[]];
  if (others.length === 0) return aggregateSql(oneAggregate(aggregate, rows), rows);
  const pass = new EventPass(query.event, context);
  return pass.select(pass.column(key, query, aggregate));
}

export function overEvents<M extends OverEvents<string>>(kind: M['kind'], aggregate: Aggregate<M>): MeasureKind<M> {
  const { type, scaleNumber } = aggregate;
  const operandOf = (measure: M, value: SQL, moment: Moment): Operand<SQLWrapper> => ({
    type,
    scaleNumber,
    value: () => value,
    costly: true,
    required: aggregate.of([], measure, moment) !== undefined,
  });
  const text = (measure: M): string => `${kind}(${eventQueryText(measure)})`;

  /** Works out the aggregate for all users at once, where that is quicker. */
  function holdsSql(rule: M & Condition, context: SqlContext): SQL | undefined {
    const [rows, ...others] = context.pass ? [] : eventRows(rule, context);
    if (!rows?.table.grouping || others.length > 0) return undefined;
    const value = oneAggregate(aggregate.sql(rule, context.timezone), rows);
    const holds = compareSql(operandOf(rule, value, context), rule, context);
    // The users without such events are in no group, so it looks for those who differ from them.
    const ifNone = compare({ type, scaleNumber, value: () => aggregate.of([], rule, context) }, rule, context);
    const { column, user } = rows.table.grouping;
    const differs = sql`exists (select 1 from (select ${column} as owner from ${rows.table.from} where ${rows.where}
      group by 1 having ${ifNone ? sql`not ` : sql``}${holds}) as totals where totals.owner = ${user})`;
    return ifNone ? sql`(not ${differs})` : differs;
  }

  return {
    shape: { kind: z.literal(kind), ...eventQueryShape },
    type: () => type,
    problem: eventQueryProblem,
    parse: (scanner) => ({ kind, ...scanner.bracketed(() => parseEventQuery(scanner)) }) as M,
    text,
    words: (measure) => aggregate.words(measure),
    operandSql: (measure, context) =>
      operandOf(measure, valueSql(measure, aggregate.sql(measure, context.timezone), text(measure), context), context),
    holdsSql,
    operand: (measure, user, moment) => ({
      type,
      scaleNumber,
      value: () => aggregate.of(matchingEvents(measure, user, moment), measure, moment),
    }),
    observe(measure, user, moment) {
      const events = matchingEvents(measure, user, moment);
      return aggregate.observe(aggregate.of(events, measure, moment), events.length, moment);
    },
    references: eventQueryReferences,
    aggregates: ({ event }) => fold(event),
  };
}

export function overProperty<M extends OverProperty<string>>(kind: M['kind'], aggregate: Aggregate<M>): MeasureKind<M> {
  return {
    ...overEvents(kind, aggregate),
    shape: { kind: z.literal(kind), property: propertyNameSchema, ...eventQueryShape },
    parse: (scanner) =>
      scanner.bracketed(() => {
        const { event, property } = parseProperty(scanner);
        return { kind, property, ...parseEventQuery(scanner, event) } as M;
      }),
    references: (measure) => [
      ...eventQueryReferences(measure),
      { kind: 'property', name: measure.property, event: measure.event },
    ],
  };
}
