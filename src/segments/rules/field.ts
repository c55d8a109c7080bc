import { z } from 'zod';
import { suggest } from '../../suggest.js';
import { compare, compareSql } from '../conditions/comparison.js';
import { conditionProblem, textSchema, valuesOf, withCondition, type Condition } from '../conditions/condition.js';
import {
  ATTRIBUTE_PREFIX,
  attributeOf,
  fieldOperand,
  fieldOperandSql,
  fieldValue,
  typeOfPath,
  type FieldPath,
} from '../conditions/operands.js';
import type { Reference, RuleKind } from '../rule-kind.js';
import { conditionText, conditionWords, parseCondition } from '../syntax/condition-syntax.js';
import { nameText, type Scanner } from '../syntax/scanner.js';
import { FIELD_NAMES, isField } from '../user.js';
import { foldName } from '../values/fold.js';
import { attributeText } from '../values/readings.js';
import { relativeWords, toMillis } from '../values/time.js';

export type FieldRule = { readonly kind: 'field'; readonly field: FieldPath } & Condition;

function isFieldPath(path: string): path is FieldPath {
  return isField(path) || (path.startsWith(ATTRIBUTE_PREFIX) && foldName(attributeOf(path)) !== '');
}

export function unknownField(name: string): string {
  return `Unknown field "${name}". ${suggest(name, FIELD_NAMES)} A column of your own is written attr.${name}.`;
}

function parsePath(scanner: Scanner): FieldPath {
  const token = scanner.next();
  const lower = token.text.toLowerCase();
  const path = lower.startsWith(ATTRIBUTE_PREFIX)
    ? ATTRIBUTE_PREFIX + (attributeOf(token.text) || scanner.literal('an attribute').text)
    : lower;
  return isFieldPath(path) ? path : scanner.fail(unknownField(token.text), token);
}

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
  text: (rule) =>
    `${isField(rule.field) ? rule.field : ATTRIBUTE_PREFIX + nameText(attributeOf(rule.field))} ${conditionText(rule)}`,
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
