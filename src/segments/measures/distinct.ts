import { sql } from 'drizzle-orm';
import { plural } from '../../words.js';
import { eventQueryWords } from '../syntax/event-syntax.js';
import { lookUp, read } from '../values/readings.js';
import { overProperty, type OverProperty } from './aggregate.js';

/** Values differ if their folded text does. */
export const distinct = overProperty<OverProperty<'distinct'>>('distinct', {
  type: 'integer',
  sql:
    ({ property }, zone) =>
    (event, over) =>
      over(sql`count(distinct ${event.property(property, zone).value('text')})`),
  of: (events, { property }, { timezone }) =>
    new Set(events.flatMap(({ properties }) => read(lookUp(properties, property), 'text', timezone) ?? [])).size,
  words: (measure) => `the number of different values of ${measure.property} over ${eventQueryWords(measure)}`,
  observe: (value, events) => `${plural(value ?? 0, 'different value')} over ${plural(events, 'such event')}`,
});
