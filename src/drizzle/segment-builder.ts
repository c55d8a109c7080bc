// The builder behind `AppSegment`. It adds filters on events that the compiler can check.
import { SegmentBuilder } from '../segments/builder.js';
import type { Specification } from '../segments/specification.js';

type Comparison = readonly [name: string, op: string, value?: unknown];
type Filter = Comparison | readonly Comparison[];

function filterOf(filter: Filter): unknown {
  const comparisons = (typeof filter[0] === 'string' ? [filter] : filter) as readonly Comparison[];
  const rules = comparisons.map(([name, op, value]) => ({ kind: 'property', name, op, value }));
  // The round trip writes dates as text.
  return rules.length === 0
    ? undefined
    : JSON.parse(JSON.stringify(rules.length === 1 ? rules[0] : { kind: 'and', rules }));
}

/** Every method of a `SegmentBuilder` ends in `where`, so they all return one of these. */
export class AppSegmentBuilder extends SegmentBuilder {
  constructor(private readonly built = SegmentBuilder.create()) {
    super();
  }

  override where(...args: Parameters<SegmentBuilder['where']>): AppSegmentBuilder {
    return new AppSegmentBuilder(this.built.where(...args));
  }

  override build(): Specification {
    return this.built.build();
  }

  protected override eventFilter(where: string | Filter): unknown {
    return typeof where === 'string' ? super.eventFilter(where) : filterOf(where);
  }
}
