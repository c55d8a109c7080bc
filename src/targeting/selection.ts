import type { Session } from '../db/database.js';
import { readCatalog } from '../db/segments.js';
import { readTerms } from '../db/terms.js';
import { SegmailError } from '../errors.js';
import { combine, Specification, toSpecification, type RuleInput } from '../segments/specification.js';
import { Engagement, SubscriptionTier } from '../segments/specifications.js';
import { suggest } from '../suggest.js';
import { checkReferences, unmappedWarnings } from './check-references.js';

/** The parts that are given must all hold. */
export interface SelectionParts {
  readonly segment?: string | readonly string[];
  readonly where?: RuleInput | readonly RuleInput[];
  /** Any one of these tiers. */
  readonly tiers?: readonly string[];
  /** Adds `engaged(3, 30d)`. */
  readonly engaged?: boolean;
}

/** Which users are meant: a rule, or named parts. */
export type Selection = RuleInput | SelectionParts;

export interface Resolved {
  readonly specification: Specification;
  /** Names in the rule that the database has never seen. */
  readonly warnings: string[];
}

const PARTS: readonly string[] = ['segment', 'where', 'tiers', 'engaged'] satisfies (keyof SelectionParts)[];

function segmentNamed(name: string): Specification {
  return Specification.fromJSON({ kind: 'segment', name });
}

export function selectedRules(selection: Selection): Specification[] {
  if (typeof selection === 'string' || selection instanceof Specification || 'build' in selection) {
    return [toSpecification(selection)];
  }
  // A misspelt key that was passed over would widen the audience.
  const stray = Object.keys(selection).find((key) => !PARTS.includes(key));
  if (stray !== undefined) throw new SegmailError('usage', `A selection has no "${stray}". ${suggest(stray, PARTS)}`);
  const { segment = [], where = [], tiers, engaged } = selection;
  return [
    ...[segment].flat().map(segmentNamed),
    ...[where].flat().map(toSpecification),
    ...(tiers ? [SubscriptionTier(tiers)] : []),
    ...(engaged ? [Engagement()] : []),
  ];
}

/** Joins the rules, puts in the segments, and checks every name against the database. With no rule, every user matches. */
export async function resolveRules(tx: Session, rules: readonly Specification[]): Promise<Resolved> {
  const catalog = await readCatalog(tx);
  // A segment that is selected by itself is taken apart, so that funnels and skipped deliveries name its single rules.
  const resolved = rules
    .map((part) => part.toJSON())
    .map((rule) =>
      Specification.fromJSON(rule.kind === 'segment' ? catalog.resolved(rule.name) : catalog.resolve(rule)),
    );
  const specification = rules.length === 0 ? Specification.parse('email is set') : combine('and', resolved);
  const rule = specification.toJSON();
  return {
    specification,
    warnings: [...checkReferences(rule, await readTerms(tx)), ...(await unmappedWarnings(tx, rule))],
  };
}
