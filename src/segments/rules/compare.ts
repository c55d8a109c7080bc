// One of a user's values against another.
import { z } from 'zod';
import { ORDER_OPERATORS, type OperandType } from '../conditions/condition.js';
import { comparePair, comparePairSql, type PairOperator } from '../conditions/pair.js';
import { measureKind, measureSchema, type Measure } from '../measures/measure.js';
import type { RuleKind } from '../rule-kind.js';
import { operatorWords } from '../syntax/condition-syntax.js';
import { FIELD_PREFIX, isPlainWord } from '../syntax/path-syntax.js';

export interface CompareRule {
  readonly kind: 'compare';
  readonly left: Measure;
  readonly op: PairOperator;
  readonly right: Measure;
}

export const PAIR_OPERATORS: readonly PairOperator[] = ['=', '!=', ...ORDER_OPERATORS];

const NOUNS: Record<OperandType, string | undefined> = {
  text: 'text',
  date: 'a date',
  boolean: 'true or false',
  list: 'a list',
  number: 'a number',
  integer: 'a number',
  any: undefined,
};

function textOf(measure: Measure): string {
  return measureKind(measure).text(measure);
}

function typeOf(measure: Measure): OperandType {
  return measureKind(measure).type(measure);
}

function typeProblem({ left, op, right }: CompareRule): string | undefined {
  const sideOf = (type: OperandType): Measure | undefined => [left, right].find((side) => typeOf(side) === type);
  const [list, flag] = [sideOf('list'), sideOf('boolean')];
  if (list) return `${textOf(list)} is a list, which is compared only with written text, as in tags has beta.`;
  if (flag && op !== '=' && op !== '!=') return `true and false have no order. Compare ${textOf(flag)} with = or !=.`;
  const [ours, theirs] = [NOUNS[typeOf(left)], NOUNS[typeOf(right)]];
  return ours && theirs && ours !== theirs
    ? `${textOf(left)} is ${ours} and ${textOf(right)} is ${theirs}, so they cannot be compared.`
    : undefined;
}

export const compare: RuleKind<CompareRule> = {
  schema: z.strictObject({
    kind: z.literal('compare'),
    left: measureSchema,
    op: z.enum(PAIR_OPERATORS),
    right: measureSchema,
  }),
  problem: (rule) =>
    measureKind(rule.left).problem?.(rule.left) ?? measureKind(rule.right).problem?.(rule.right) ?? typeProblem(rule),
  text: ({ left, op, right }) =>
    `${textOf(left)} ${op} ${isPlainWord(textOf(right), op, typeOf(left)) ? FIELD_PREFIX : ''}${textOf(right)}`,
  words({ left, op, right }, negated) {
    const isDate = typeOf(left) === 'date' || typeOf(right) === 'date';
    return `${measureKind(left).words(left)} ${operatorWords(op, negated, isDate)} ${measureKind(right).words(right)}`;
  },
  sql: ({ left, op, right }, context) =>
    comparePairSql(
      measureKind(left).operandSql(left, context),
      op,
      measureKind(right).operandSql(right, context),
      context.dialect,
    ),
  check: ({ left, op, right }, user, moment) =>
    comparePair(measureKind(left).operand(left, user, moment), op, measureKind(right).operand(right, user, moment)),
  observe: ({ left, right }, user, moment) =>
    [left, right].map((side) => measureKind(side).observe(side, user, moment)).join('; against '),
  references: ({ left, right }) => [left, right].flatMap((side) => measureKind(side).references(side)),
  aggregates({ left, right }) {
    const [ours, theirs] = [left, right].map((side) => measureKind(side).aggregates?.(side));
    return ours === theirs ? ours : undefined;
  },
};
