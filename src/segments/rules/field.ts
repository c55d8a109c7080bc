import { z } from 'zod';
import { compare, compareSql } from '../conditions/comparison.js';
import { conditionProblem, textSchema, valuesOf, withCondition, type Condition } from '../conditions/condition.js';
import { fieldOperand, fieldOperandSql, fieldValue, typeOfPath, type FieldPath } from '../conditions/operands.js';
import type { Reference, RuleKind } from '../rule-kind.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { isFieldPath, parsePath, pathText, unknownField } from '../syntax/path-syntax.js';
import { attributeText } from '../values/readings.js';
import { relativeWords, toMillis } from '../values/time.js';

export type FieldRule = { readonly kind: 'field'; readonly field: FieldPath } & Condition;

/** Countries are stored as two-letter codes, so `country != Germany` would keep nobody out. */
function countryNames(rule: FieldRule): Reference[] {
  if (rule.field !== 'country' || !['=', '!=', 'in', 'not in'].includes(rule.op)) return [];
  return valuesOf(rule)
    .map(String)
    .filter((name) => !/^(?!uk)[a-z]{2}$/i.test(name))
    .map((name) => ({ kind: 'country', name }));
}

export const field: RuleKind<FieldRule> = {
  schema: withCondition({ kind: z.literal('field'), field: textSchema }),
  problem: (rule) =>
    isFieldPath(rule.field) ? conditionProblem(rule.field, typeOfPath(rule.field), rule) : unknownField(rule.field),
  parse(scanner) {
    const path = parsePath(scanner);
    return { kind: 'field', field: path, ...parseCondition(scanner, path, typeOfPath(path)) };
  },
  text: (rule) => `${pathText(rule.field)} ${conditionText(rule)}`,
  words: (rule, negated) => `${rule.field} ${conditionWords(rule, negated)}`,
  sql: (rule, context) => compareSql(fieldOperandSql(rule.field, context), rule, context),
  check: (rule, user, moment) => compare(fieldOperand(rule.field, user, moment.timezone), rule, moment),
  observe(rule, user, { now, timezone }) {
    const value = fieldValue(rule.field, user);
    const text = attributeText(value);
    const time = toMillis(typeOfPath(rule.field) === 'date' ? value : text, timezone);
    if (time !== undefined) return `${new Date(time).toISOString()}, ${relativeWords(time, now)}`;
    if (text === '') return 'no value';
    return typeof value === 'string' ? JSON.stringify(text) : text;
  },
  references: (rule) => [{ kind: 'field', name: rule.field }, ...countryNames(rule)],
};
