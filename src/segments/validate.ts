import type { z } from 'zod';
import { SegmailError } from '../errors.js';
import { kindOf, KINDS, type Leaf, type Rule } from './rule.js';
import { MAX_DEPTH } from './syntax/scanner.js';
import { treeSchema } from './tree-schema.js';
import { leavesOf } from './tree.js';

export const MAX_RULES = 500;
// SQLite binds at most 32,766 values to a statement, and a date takes two.
const MAX_VALUES = 10_000;

export const ruleSchema: z.ZodType<Rule> = treeSchema<Leaf>(Object.values(KINDS).map((kind) => kind.schema));

function refuse(problem: string): never {
  throw new SegmailError('invalid_rule', problem);
}

/** Runs before the schema, so that a huge or circular input is refused at once. */
function checkSize(root: unknown): void {
  let rules = 0;
  let values = 0;
  function visit(node: unknown, depth: number): void {
    if (typeof node !== 'object' || node === null) return;
    if (depth > MAX_DEPTH) refuse(`The rule is nested more than ${MAX_DEPTH} levels deep.`);
    if (++rules > MAX_RULES) refuse(`The rule has more than ${MAX_RULES} parts. A long "or" fits in one "in (…)".`);
    for (const child of Object.values(node).flat()) {
      if (typeof child === 'object') visit(child, depth + 1);
    }
    values += Object.values(node).reduce<number>((total, child) => total + listedValues(child), 0);
    if (values > MAX_VALUES) refuse(`The rule lists more than ${MAX_VALUES} values. Import them as a tag instead.`);
  }
  visit(root, 1);
}

function listedValues(child: unknown): number {
  return Array.isArray(child) && typeof child[0] !== 'object' ? child.length : 0;
}

function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

export function describeIssue({ issues: [issue] }: z.ZodError): string {
  // A union's own message says only "Invalid input"; the one for its first member is about text, the usual case.
  const inner = issue?.code === 'invalid_union' ? issue.errors[0]?.[0] : undefined;
  if (inner?.path.length && issue?.path.length === 0) return `${inner.path.join('.')}: ${inner.message}`;
  const message = inner && inner.code !== 'invalid_type' ? inner.message : (issue?.message ?? 'invalid');
  return issue?.path.length ? `${issue.path.join('.')}: ${message}` : message;
}

/** The one way in for a rule, wherever it comes from. Returns a frozen copy. */
export function validateRule(input: unknown): Rule {
  checkSize(input);
  const parsed = ruleSchema.safeParse(input);
  if (!parsed.success) refuse(`Invalid rule: ${describeIssue(parsed.error)}.`);
  for (const leaf of leavesOf<Leaf>(parsed.data)) {
    const problem = kindOf(leaf).problem?.(leaf);
    if (problem !== undefined) refuse(problem);
  }
  // The round trip drops keys whose value is undefined, so that equal rules are equal as objects too.
  return deepFreeze(JSON.parse(JSON.stringify(parsed.data)) as Rule);
}
