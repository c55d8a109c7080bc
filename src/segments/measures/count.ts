import { sql } from 'drizzle-orm';
import { plural } from '../../words.js';
import { anyEventSql, eventRows } from '../conditions/event-query.js';
import { eventQueryWords } from '../syntax/event-syntax.js';
import { overEvents, type OverEvents } from './aggregate.js';
import type { MeasureKind } from './measure-kind.js';

// For these, the first event settles it.
const ASKS_FOR_ANY: Partial<Record<string, boolean>> = {
  '> 0': true,
  '>= 1': true,
  '!= 0': true,
  '= 0': false,
  '< 1': false,
  '<= 0': false,
};

const counted = overEvents<OverEvents<'count'>>('count', {
  type: 'integer',
  sql: () => (_, over) => over(sql`count(*)`),
  of: (events) => events.length,
  words: (measure) => `the number of ${eventQueryWords(measure)}`,
  observe: (_, events) => plural(events, 'such event'),
});

export const count: MeasureKind<OverEvents<'count'>> = {
  ...counted,
  holdsSql(rule, context) {
    const isAny = ASKS_FOR_ANY[`${rule.op} ${'value' in rule ? String(rule.value) : ''}`];
    if (isAny === undefined || context.pass) return counted.holdsSql?.(rule, context);
    const any = anyEventSql(eventRows(rule, context));
    return isAny ? any : sql`(not ${any})`;
  },
};
