import { SegmailError } from '../errors.js';
import { suggest } from '../suggest.js';
import { ruleText, type Leaf, type Rule } from './rule.js';
import { parseRule } from './syntax/parse-rule.js';
import { leavesOf, mapLeaves, partsOf } from './tree.js';
import { MAX_RULES, validateRule } from './validate.js';
import { foldEmail } from './values/fold.js';

const CONSENTING = 'verified and eligible';

/** The segments that every installation has, in the text syntax. */
export const BUILT_IN_SEGMENTS: ReadonlyMap<string, string> = new Map([
  ['all', CONSENTING],
  ['active', `${CONSENTING} and activity(active)`],
  ['inactive', `${CONSENTING} and activity(inactive)`],
  ['dormant', `${CONSENTING} and activity(dormant)`],
  ['premium', `${CONSENTING} and tier(premium)`],
  ['engaged', `${CONSENTING} and last_login_at within 7d and engaged(3, 30d)`],
  ['winback', `${CONSENTING} and activity(inactive) and not received(winback, 30d)`],
]);

/** Segments are named without regard to case. */
export function segmentKey(name: string): string {
  return foldEmail(name);
}

/** The segments that a rule names itself, and not through others. */
export function segmentsIn(rule: Rule): string[] {
  return leavesOf<Leaf>(rule).flatMap((leaf) => (leaf.kind === 'segment' ? [segmentKey(leaf.name)] : []));
}

/** The segments that all who meet the rule are in. */
export function requiredSegments(rule: Rule): string[] {
  return partsOf<Leaf>('and', rule).flatMap((part) => (part.kind === 'segment' ? [segmentKey(part.name)] : []));
}

/** The built-in segments and the saved ones, by name. */
export class Catalog {
  /** `hint` follows the error for a name that is not here. */
  constructor(
    private readonly saved: ReadonlyMap<string, Rule> = new Map(),
    private readonly hint = '',
  ) {}

  get names(): string[] {
    return [...BUILT_IN_SEGMENTS.keys(), ...[...this.saved.keys()].sort()];
  }

  /** The segment's rule as it was written. */
  ruleOf(name: string): Rule {
    const builtIn = BUILT_IN_SEGMENTS.get(segmentKey(name));
    const rule = builtIn === undefined ? this.saved.get(segmentKey(name)) : parseRule(builtIn);
    if (rule) return rule;
    throw new SegmailError('not_found', `Unknown segment "${name}". ${suggest(name, this.names)}${this.hint}`);
  }

  /** The rule with every `segment(…)` replaced by what it stands for, under its name. */
  resolve(rule: Rule): Rule {
    if (segmentsIn(rule).length === 0) return rule;
    let expansions = 0;
    const expand = (tree: Rule, path: readonly string[]): Rule =>
      mapLeaves<Leaf>(tree, (leaf) => {
        if (leaf.kind !== 'segment') return leaf;
        const key = segmentKey(leaf.name);
        if (path.includes(key))
          throw new SegmailError('invalid_rule', `Segments cannot form a cycle: ${[...path, key].join(' → ')}.`);
        // Segments that each name another twice grow exponentially, so this cannot wait for the check of the result.
        if (++expansions > MAX_RULES)
          throw new SegmailError('invalid_rule', `With its segments, the rule has more than ${MAX_RULES} parts.`);
        return {
          kind: 'named',
          name: ruleText({ kind: 'segment', name: key }),
          rule: expand(this.ruleOf(leaf.name), [...path, key]),
        };
      });
    return validateRule(expand(rule, []));
  }

  /** The segment's own rule, resolved. */
  resolved(name: string): Rule {
    return this.resolve(this.ruleOf(name));
  }
}
