import type { SQL } from 'drizzle-orm';
import type { Reference, RuleKind } from './rule-kind.js';
import { activity } from './rules/activity.js';
import { anniversary } from './rules/anniversary.js';
import { bucket } from './rules/bucket.js';
import { clicked, opened, sent } from './rules/campaign.js';
import { count } from './rules/count.js';
import { eligible } from './rules/eligible.js';
import { engaged } from './rules/engaged.js';
import { field } from './rules/field.js';
import { received } from './rules/received.js';
import { segment } from './rules/segment.js';
import { sum } from './rules/sum.js';
import { tier } from './rules/tier.js';
import { verified } from './rules/verified.js';
import type { SqlContext } from './sql-context.js';
import { checkTree, leavesOf, treeSql, treeText, treeWords, type Tree } from './tree.js';
import type { UserFacts } from './user.js';
import type { Moment } from './values/time.js';

/** Every kind of rule, under its `kind`. Except for `field`, that is also the word that starts it in text. */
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
  count,
  sum,
  segment,
  field,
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
  return treeSql<Leaf>(rule, (leaf) => kindOf(leaf).sql(leaf, context));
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
