import { edgeOf, edgeSql, type Edge } from '../conditions/event-query.js';
import { edgeWords } from '../syntax/event-syntax.js';
import { timeWords } from '../values/time.js';
import { overEvents, type OverEvents } from './aggregate.js';
import type { MeasureKind } from './measure-kind.js';

function edgeKind<Kind extends Edge>(kind: Kind): MeasureKind<OverEvents<Kind>> {
  return overEvents<OverEvents<Kind>>(kind, {
    type: 'date',
    sql: () => (event, over) => over(edgeSql(kind, event.at.value('date'))),
    of: (events, _, moment) => edgeOf(kind, events, moment),
    words: (measure) => `the time of ${edgeWords(measure)}`,
    observe: (time, _, { now }) => (time === undefined ? 'no such event' : timeWords(time, now)),
  });
}

export const first = edgeKind('first');
export const last = edgeKind('last');
