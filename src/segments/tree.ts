// The boolean structure that rules on users and filters on events share. Leaves are left to the caller.
import { sql, type SQL } from 'drizzle-orm';
import { joinSql } from './sql-context.js';

export const JOINERS = ['or', 'xor', 'and'] as const;
export type Joiner = (typeof JOINERS)[number];

export interface Tagged {
  readonly kind: string;
}

export interface Group<Leaf extends Tagged> {
  readonly kind: Joiner;
  readonly rules: readonly Tree<Leaf>[];
}

export interface Negation<Leaf extends Tagged> {
  readonly kind: 'not';
  readonly rule: Tree<Leaf>;
}

/** A part that keeps its name in explanations: a saved segment, or a specification that a program defined. */
export interface Named<Leaf extends Tagged> {
  readonly kind: 'named';
  readonly name: string;
  readonly rule: Tree<Leaf>;
}

export type Branch<Leaf extends Tagged> = Group<Leaf> | Negation<Leaf> | Named<Leaf>;
export type Tree<Leaf extends Tagged> = Leaf | Branch<Leaf>;

export function isBranch<Leaf extends Tagged>(tree: Tree<Leaf>): tree is Branch<Leaf> {
  return ['and', 'or', 'xor', 'not', 'named'].includes(tree.kind);
}

export function childrenOf<Leaf extends Tagged>(branch: Branch<Leaf>): readonly Tree<Leaf>[] {
  return 'rules' in branch ? branch.rules : [branch.rule];
}

export function leavesOf<Leaf extends Tagged>(tree: Tree<Leaf>): Leaf[] {
  return isBranch(tree) ? childrenOf(tree).flatMap((child) => leavesOf(child)) : [tree];
}

export function mapLeaves<Leaf extends Tagged>(tree: Tree<Leaf>, replace: (leaf: Leaf) => Tree<Leaf>): Tree<Leaf> {
  if (!isBranch(tree)) return replace(tree);
  if ('rules' in tree) return { ...tree, rules: tree.rules.map((child) => mapLeaves(child, replace)) };
  return { ...tree, rule: mapLeaves(tree.rule, replace) };
}

/** The parts that `joiner` joins, however they are bracketed. */
export function partsOf<Leaf extends Tagged>(joiner: Joiner, tree: Tree<Leaf>): Tree<Leaf>[] {
  return isBranch(tree) && tree.kind === joiner ? tree.rules.flatMap((child) => partsOf(joiner, child)) : [tree];
}

export function join<Leaf extends Tagged>(joiner: Joiner, trees: readonly Tree<Leaf>[]): Tree<Leaf> {
  const rules = trees.flatMap((tree) => partsOf(joiner, tree));
  return rules.length === 1 && rules[0] ? rules[0] : { kind: joiner, rules };
}

export function checkTree<Leaf extends Tagged>(tree: Tree<Leaf>, check: (leaf: Leaf) => boolean): boolean {
  if (!isBranch(tree)) return check(tree);
  const holds = (child: Tree<Leaf>): boolean => checkTree(child, check);
  switch (tree.kind) {
    case 'and':
      return tree.rules.every(holds);
    case 'or':
      return tree.rules.some(holds);
    case 'xor':
      return tree.rules.filter(holds).length % 2 === 1;
    case 'not':
      return !holds(tree.rule);
    case 'named':
      return holds(tree.rule);
  }
}

export function branchSql<Leaf extends Tagged>(branch: Branch<Leaf>, childSql: (child: Tree<Leaf>) => SQL): SQL {
  if (branch.kind === 'named') return childSql(branch.rule);
  if (branch.kind === 'not') return sql`(not ${childSql(branch.rule)})`;
  return joinSql(branch.kind === 'xor' ? '<>' : branch.kind, branch.rules.map(childSql));
}

/** `leafSql` must give an expression that is bracketed and never NULL. */
export function treeSql<Leaf extends Tagged>(tree: Tree<Leaf>, leafSql: (leaf: Leaf) => SQL): SQL {
  return isBranch(tree) ? branchSql(tree, (child) => treeSql(child, leafSql)) : leafSql(tree);
}

function binding(tree: Tagged): number {
  const index = (JOINERS as readonly string[]).indexOf(tree.kind);
  return index < 0 ? JOINERS.length : index;
}

/** Text that parses back to the same tree, unless it is `brief`: then a named part is only its name. */
export function treeText<Leaf extends Tagged>(
  tree: Tree<Leaf>,
  leafText: (leaf: Leaf) => string,
  brief = false,
): string {
  if (!isBranch(tree)) return leafText(tree);
  const text = (child: Tree<Leaf>): string => treeText(child, leafText, brief);
  if (tree.kind === 'named') return brief ? tree.name : `named(${JSON.stringify(tree.name)}, ${text(tree.rule)})`;
  const inner = (child: Tree<Leaf>): string => {
    const bracket = binding(child) < JOINERS.length && binding(child) <= binding(tree);
    return bracket ? `(${text(child)})` : text(child);
  };
  return tree.kind === 'not' ? `not ${inner(tree.rule)}` : tree.rules.map(inner).join(` ${tree.kind} `);
}

/** The tree in English. `leafWords` gives a leaf's wording, or its opposite. */
export function treeWords<Leaf extends Tagged>(
  tree: Tree<Leaf>,
  leafWords: (leaf: Leaf, negated: boolean) => string,
): string {
  if (!isBranch(tree)) return leafWords(tree, false);
  const words = (child: Tree<Leaf>): string => treeWords(child, leafWords);
  if (tree.kind === 'named') return `${tree.name} (${words(tree.rule)})`;
  if (tree.kind === 'not') return isBranch(tree.rule) ? `not (${words(tree.rule)})` : leafWords(tree.rule, true);
  const parts = tree.rules.map((child) => (binding(child) < JOINERS.length ? `(${words(child)})` : words(child)));
  if (tree.kind !== 'xor') return parts.join(`, ${tree.kind} `);
  return parts.length === 2 ? `either ${parts.join(', or ')}, but not both` : `an odd number of: ${parts.join('; ')}`;
}
