import type { SQL } from 'drizzle-orm';
import { avg, max, min, sum } from './measures/amounts.js';
import { count } from './measures/count.js';
import { distinct } from './measures/distinct.js';
import { field } from './measures/field.js';
import { first, last } from './measures/first-and-last.js';
import { mails } from './measures/mails.js';
import { withValues } from './measures/measure-kind.js';
import type { Reference, RuleKind } from './rule-kind.js';
import { activity } from './rules/activity.js';
import { anniversary } from './rules/anniversary.js';
import { bucket } from './rules/bucket.js';
import { clicked, opened, sent } from './rules/campaign.js';
import { compare } from './rules/compare.js';
import { eligible } from './rules/eligible.js';
import { engaged } from './rules/engaged.js';
import { received } from './rules/received.js';
import { segment } from './rules/segment.js';
import { tier } from './rules/tier.js';
import { verified } from './rules/verified.js';
import { sharingSql } from './shared-passes.js';
import type { SqlContext } from './sql-context.js';
import { checkTree, leavesOf, treeText, treeWords, type Tree } from './tree.js';
import type { UserFacts } from './user.js';
import type { Moment } from './values/time.js';

/** Every kind of rule, under its `kind`. Except for `field` and `compare`, that is also the word that starts it in text. */
export const KINDS = {
  verified,
  eligible,
  activity,
  tier,
  engaged,
  received,
  sent,
  opened,
  clicked,
  bucket,
  anniversary,
  segment,
  count: withValues(count),
  sum: withValues(sum),
  avg: withValues(avg),
  min: withValues(min),
  max: withValues(max),
  distinct: withValues(distinct),
  first: withValues(first),
  last: withValues(last),
  mails: withValues(mails),
  field: withValues(field),
  compare,
};

type RuleOf<Kind> = Kind extends RuleKind<infer R> ? R : never;

export type Leaf = RuleOf<(typeof KINDS)[keyof typeof KINDS]>;

/** A rule as data: plain JSON. */
export type Rule = Tree<Leaf>;

export function kindOf(leaf: Leaf): RuleKind<Leaf> {
  return KINDS[leaf.kind];
}

export function checkRule(rule: Rule, user: UserFacts, moment: Moment): boolean {
  return checkTree<Leaf>(rule, (leaf) => kindOf(leaf).check(leaf, user, moment));
}

export function ruleSql(rule: Rule, context: SqlContext): SQL {
  return sharingSql<Leaf>(rule, kindOf, context);
}

export function ruleText(rule: Rule): string {
  return treeText<Leaf>(rule, (leaf) => kindOf(leaf).text(leaf));
}

/** The text with each named part shown by its name alone. */
export function ruleLabel(rule: Rule): string {
  return treeText<Leaf>(rule, (leaf) => kindOf(leaf).text(leaf), true);
}

export function ruleWords(rule: Rule): string {
  return treeWords<Leaf>(rule, (leaf, negated) => kindOf(leaf).words(leaf, negated));
}

export function referencesOf(rule: Rule): Reference[] {
  return leavesOf<Leaf>(rule).flatMap((leaf) => kindOf(leaf).references(leaf));
}
