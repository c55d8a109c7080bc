import type { SQL } from 'drizzle-orm';
import { asStored } from './as-stored.js';
import { Catalog } from './catalog.js';
import { explainRule, remainderOf, type Explanation } from './explain.js';
import { storedRules } from './rule-source.js';
import { checkRule, ruleSql, ruleText, ruleWords, type Leaf, type Rule } from './rule.js';
import type { RuleDialect, RuleTables } from './sql-context.js';
import { parseRule } from './syntax/parse-rule.js';
import { join, type Joiner } from './tree.js';
import type { UserFacts } from './user.js';
import { validateRule } from './validate.js';
import { momentOf, type Moment, type Time } from './values/time.js';

export interface EvaluationOptions {
  /** Default: the current time. */
  readonly now?: Time;
  /** The zone of dates written without one. Default: UTC. */
  readonly timezone?: string;
}

/** segmail's tables in one kind of database. */
export interface SqlTarget {
  readonly tables: RuleTables;
  readonly dialect: RuleDialect;
}

/** A specification, a builder, or a rule in the text syntax. */
export type RuleInput = Specification | string | { build(): Specification };

function momentFrom({ now, timezone = 'UTC' }: EvaluationOptions): Moment {
  return momentOf(now, timezone);
}

const BUILT_IN = new Catalog(new Map(), ' For a saved one, use segmail.segments.resolve(…) first.');

/** An immutable rule about a user. It gives the same answer in memory as in either database. */
export class Specification {
  private constructor(private readonly rule: Rule) {
    Object.freeze(this);
  }

  /** Reads the text syntax, such as `tier(premium) and not country in (US, CA)`. */
  static parse(text: string): Specification {
    return new Specification(parseRule(text));
  }

  /** Reads what `toJSON` gives. */
  static fromJSON(json: unknown): Specification {
    return new Specification(validateRule(json));
  }

  /** The users who meet each rule. A user can be in several groups, or in none. */
  static group<U extends UserFacts, Name extends string>(
    users: Iterable<U>,
    rules: Readonly<Record<Name, RuleInput>>,
    options: EvaluationOptions = {},
  ): Record<Name, U[]> {
    const [all, moment] = [[...users], momentFrom(options)];
    const groups = Object.entries<RuleInput>(rules).map(([name, rule]) => [
      name,
      toSpecification(rule).filter(all, moment),
    ]);
    return Object.fromEntries(groups) as Record<Name, U[]>;
  }

  isSatisfiedBy(user: UserFacts, options: EvaluationOptions = {}): boolean {
    return checkRule(BUILT_IN.resolve(this.rule), asStored(user), momentFrom(options));
  }

  /** The part of the rule that the user does not meet, or null if they meet it all. */
  remainderUnsatisfiedBy(user: UserFacts, options: EvaluationOptions = {}): Specification | null {
    const remainder = remainderOf(BUILT_IN.resolve(this.rule), asStored(user), momentFrom(options));
    return remainder ? Specification.fromJSON(remainder) : null;
  }

  /** The rule as a tree, each part with whether it holds and the user's own value. */
  explain(user: UserFacts, options: EvaluationOptions = {}): Explanation {
    return explainRule(BUILT_IN.resolve(this.rule), asStored(user), momentFrom(options));
  }

  /** The users who meet the rule, all judged at one moment. */
  filter<U extends UserFacts>(users: Iterable<U>, options: EvaluationOptions = {}): U[] {
    const [rule, moment] = [BUILT_IN.resolve(this.rule), momentFrom(options)];
    return [...users].filter((user) => checkRule(rule, asStored(user), moment));
  }

  /** A Drizzle condition on the target's users table. It is never NULL. */
  toSQL({ tables, dialect }: SqlTarget, options: EvaluationOptions = {}): SQL {
    return ruleSql(BUILT_IN.resolve(this.rule), {
      tables,
      dialect,
      source: storedRules(tables, dialect),
      ...momentFrom(options),
    });
  }

  and(...others: RuleInput[]): Specification {
    return combine('and', [this, ...others]);
  }

  or(...others: RuleInput[]): Specification {
    return combine('or', [this, ...others]);
  }

  xor(other: RuleInput): Specification {
    return combine('xor', [this, other]);
  }

  not(): Specification {
    return Specification.fromJSON({ kind: 'not', rule: this.rule });
  }

  /** The rule in English. */
  describe(): string {
    return ruleWords(this.rule);
  }

  toJSON(): Rule {
    return this.rule;
  }

  /** Text that `parse` reads back to the same rule. */
  toString(): string {
    return ruleText(this.rule);
  }
}

export function toSpecification(input: RuleInput): Specification {
  if (typeof input === 'string') return Specification.parse(input);
  return input instanceof Specification ? input : input.build();
}

export function combine(joiner: Joiner, inputs: readonly RuleInput[]): Specification {
  const rules = inputs.map((input) => toSpecification(input).toJSON());
  return Specification.fromJSON(join<Leaf>(joiner, rules));
}
