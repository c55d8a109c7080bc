// `sum`, `avg`, `min` and `max`, over the events whose property is a number.
import { sql, type SQL } from 'drizzle-orm';
import { plural } from '../../words.js';
import { eventQueryWords } from '../syntax/event-syntax.js';
import { MILLION, millionthsSql, toMillionths } from '../values/millionths.js';
import { lookUp, read } from '../values/readings.js';
import { overProperty, type OverProperty } from './aggregate.js';
import type { MeasureKind } from './measure-kind.js';

/** `inSql` is given a function that calls one of SQL's aggregates on the amounts. */
function amountKind<Kind extends string>(
  kind: Kind,
  noun: string,
  inSql: (call: (name: 'sum' | 'count' | 'min' | 'max') => SQL) => SQL,
  inMemory: (amounts: readonly number[]) => number | undefined,
): MeasureKind<OverProperty<Kind>> {
  return overProperty<OverProperty<Kind>>(kind, {
    type: 'number',
    scaleNumber: toMillionths,
    sql:
      ({ property }, zone) =>
      (event, over) => {
        const amount = event.workedOut(`millionths of ${property}`, (each) =>
          millionthsSql(each.property(property, zone).value('number')),
        );
        return inSql((name) => over(sql`${sql.raw(name)}(${amount})`));
      },
    of: (events, { property }, { timezone }) =>
      inMemory(
        events
          .flatMap(({ properties }) => read(lookUp(properties, property), 'number', timezone) ?? [])
          .map((amount) => toMillionths(Number(amount))),
      ),
    words: (measure) => `the ${noun} of ${measure.property} over ${eventQueryWords(measure)}`,
    observe: (value, events) =>
      `${value === undefined ? 'no value' : value / MILLION} over ${plural(events, 'such event')}`,
  });
}

function total(amounts: readonly number[]): number {
  return amounts.reduce((sofar, amount) => sofar + amount, 0);
}

const summed = amountKind('sum', 'sum', (call) => sql`coalesce(${call('sum')}, 0)`, total);

export const sum: typeof summed = {
  ...summed,
  problem: (measure) =>
    'op' in measure && !('value' in measure)
      ? 'A sum is never missing: it is 0 where there is no value. Write max(…) is set, or count(…) > 0.'
      : summed.problem?.(measure),
};

export const avg = amountKind(
  'avg',
  'average',
  (call) => sql`floor(${call('sum')} / nullif(${call('count')}, 0) + 0.5)`,
  (amounts) => (amounts.length === 0 ? undefined : Math.floor(total(amounts) / amounts.length + 0.5)),
);

export const min = amountKind(
  'min',
  'minimum',
  (call) => call('min'),
  (amounts) => (amounts.length === 0 ? undefined : amounts.reduce((a, b) => Math.min(a, b))),
);

export const max = amountKind(
  'max',
  'maximum',
  (call) => call('max'),
  (amounts) => (amounts.length === 0 ? undefined : amounts.reduce((a, b) => Math.max(a, b))),
);
