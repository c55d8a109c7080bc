import { countFunnel, profileAudience, type Profile } from '../db/analysis.js';
import { countAudience } from '../db/audience.js';
import type { Installation } from '../db/installation.js';
import { ruleSql, ruleText, type Leaf } from '../segments/rule.js';
import { partsOf } from '../segments/tree.js';
import { readAudience, type ReadOptions } from './query.js';
import type { SegmentCount } from './questions.js';
import type { Selection } from './selection.js';

export interface FunnelStep {
  readonly rule: string;
  /** Users who pass this rule and all before it. */
  readonly remaining: number;
}

export interface SegmentAnalysis extends SegmentCount, Profile {
  /** All users. */
  readonly total: number;
  readonly funnel: FunnelStep[];
}

export function analyzeSegment(
  installation: Installation,
  selection: Selection,
  options: ReadOptions,
): Promise<SegmentAnalysis> {
  return readAudience(installation, selection, options, async ({ tx, specification, context, matches, guards }) => {
    const parts = partsOf<Leaf>('and', specification.toJSON());
    const { total, remaining } = await countFunnel(
      tx,
      parts.map((part) => ruleSql(part, context)),
    );
    return {
      total,
      ...(await countAudience(tx, matches, guards)),
      funnel: parts.map((part, index) => ({ rule: ruleText(part), remaining: remaining[index] ?? 0 })),
      ...(await profileAudience(tx, matches, context)),
    };
  });
}
