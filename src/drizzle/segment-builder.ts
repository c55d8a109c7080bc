// The builder behind `AppSegment`. It adds filters on events that the compiler can check.
import { SegmentBuilder, type EventSelector, type NumberComparison } from '../segments/builder.js';
import { Specification } from '../segments/specification.js';
import type { Period } from '../segments/specifications.js';

type Comparison = readonly [name: string, op: string, value?: unknown];
type Filter = Comparison | readonly Comparison[];
type Events = EventSelector | { readonly type: string; readonly within?: Period; readonly where: Filter };

function filterOf(filter: Filter): unknown {
  const comparisons = (typeof filter[0] === 'string' ? [filter] : filter) as readonly Comparison[];
  const rules = comparisons.map(([name, op, value]) => ({ kind: 'property', name, op, value }));
  // The round trip writes dates as text.
  return rules.length === 0
    ? undefined
    : JSON.parse(JSON.stringify(rules.length === 1 ? rules[0] : { kind: 'and', rules }));
}

function eventRule(events: Events, build: (selector: EventSelector) => SegmentBuilder): Specification {
  if (typeof events === 'string' || typeof events.where !== 'object') return build(events as EventSelector).build();
  const unfiltered = build({ type: events.type, within: events.within }).build();
  return Specification.fromJSON({ ...unfiltered.toJSON(), filter: filterOf(events.where) });
}

/** Every method of a `SegmentBuilder` ends in `where`, so they all return one of these. */
export class AppSegmentBuilder extends SegmentBuilder {
  constructor(private readonly built = SegmentBuilder.create()) {
    super();
  }

  override eventCount(events: Events, ...comparison: NumberComparison): AppSegmentBuilder {
    return this.where(eventRule(events, (selector) => SegmentBuilder.create().eventCount(selector, ...comparison)));
  }

  override eventSum(events: Events, property: string, ...comparison: NumberComparison): AppSegmentBuilder {
    return this.where(
      eventRule(events, (selector) => SegmentBuilder.create().eventSum(selector, property, ...comparison)),
    );
  }

  override where(...args: Parameters<SegmentBuilder['where']>): AppSegmentBuilder {
    return new AppSegmentBuilder(this.built.where(...args));
  }

  override build(): Specification {
    return this.built.build();
  }
}
