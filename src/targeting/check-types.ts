// An attribute has no fixed type, so only its values show that a rule reads it as what it never is.
import { sql, type SQL } from 'drizzle-orm';
import { only, type Session } from '../db/database.js';
import type { UserContext } from '../db/users/source.js';
import { AGE_OPERATORS, isOneOf, typeOfValue, valuesOf } from '../segments/conditions/condition.js';
import { fieldOperandSql, type FieldPath } from '../segments/conditions/operands.js';
import { measureKind } from '../segments/measures/measure.js';
import { ruleSql, ruleText, type Leaf, type Rule } from '../segments/rule.js';
import { integer } from '../segments/sql-context.js';
import { leavesOf } from '../segments/tree.js';
import { isField } from '../segments/user.js';

const SAMPLE_SIZE = 500;

const TYPES = {
  number: { plural: 'numbers', example: 'a number such as 12.5' },
  date: { plural: 'dates', example: 'a date such as 2026-03-08' },
  boolean: { plural: 'true and false', example: 'true or false' },
} as const;

type Type = keyof typeof TYPES;
type Counts = Record<Type | 'text', number>;

const TYPE_NAMES = Object.keys(TYPES) as Type[];

/** An attribute, and the type that a rule reads it as or the texts that it should equal. */
type Use = { readonly field: FieldPath } & ({ readonly type: Type } | { readonly texts: readonly string[] });

function usesIn(leaf: Leaf): Use[] {
  if (leaf.kind === 'anniversary') return [{ field: leaf.field, type: 'date' }];
  if (leaf.kind === 'compare') {
    return [leaf.left, leaf.right].flatMap((side, place) => {
      const other = place === 0 ? leaf.right : leaf.left;
      const type = measureKind(other).type(other).replace('integer', 'number');
      return side.kind === 'field' && isOneOf(TYPE_NAMES, type) ? [{ field: side.field, type }] : [];
    });
  }
  if (leaf.kind !== 'field') return [];
  const { field, op } = leaf;
  if (isOneOf(AGE_OPERATORS, op)) return [{ field, type: 'date' }];
  if (!/^(?:[!<>=]+|in|not in|between)$/.test(op)) return [];
  const values = valuesOf(leaf);
  const [type, ...others] = new Set(values.map(typeOfValue));
  if (type === undefined || others.length > 0) return [];
  if (type !== 'text') return [{ field, type }];
  // Digits may be meant as text, as a postcode is.
  const texts = values.map(String);
  return /^(?:!?=|.*in)$/.test(op) && !texts.some((text) => /^-?[\d.]+$/.test(text)) ? [{ field, texts }] : [];
}

async function sampleOf(tx: Session, field: FieldPath, context: UserContext): Promise<Counts> {
  const readings = ['text', ...TYPE_NAMES] as const;
  const values = readings.map((each) => sql`${fieldOperandSql(field, context).value(each)} as ${sql.identifier(each)}`);
  const counts = readings.map((each) => sql`count(sample.${sql.identifier(each)}) as ${sql.identifier(each)}`);
  return only(
    await tx.all<Counts>(sql`select ${sql.join(counts, sql`, `)}
      from (select ${sql.join(values, sql`, `)} from ${context.source.from} limit ${integer(SAMPLE_SIZE)}) as sample`),
  );
}

/** All users are read only if the first few raise a doubt. */
async function doubtAbout(tx: Session, use: Use, sample: Counts, context: UserContext): Promise<string | undefined> {
  const { field } = use;
  const isNobody = async (condition: SQL): Promise<boolean> =>
    (await tx.rows(sql`select 1 from ${context.source.from} where ${condition} limit 1`)).length === 0;
  if (sample.text === 0) return undefined;
  if ('type' in use) {
    const hasType = sql`${fieldOperandSql(field, context).value(use.type)} is not null`;
    return sample[use.type] === 0 && (await isNobody(hasType))
      ? `no user's ${field} is ${TYPES[use.type].example}, so it counts as missing. "segment analyze --by ${field}" shows its values.`
      : undefined;
  }
  const type = TYPE_NAMES.find((each) => sample[each] === sample.text);
  return type && (await isNobody(ruleSql({ kind: 'field', field, op: 'in', value: use.texts }, context)))
    ? `${field} holds ${TYPES[type].plural}, and no user has that text. Write ${TYPES[type].example}.`
    : undefined;
}

/** An app's date column is read as midnight in the mapping's zone, which further west is the day before. */
async function zoneWarnings({ app }: Session, rule: Rule, { timezone }: UserContext): Promise<string[]> {
  const zone = (await app?.mapping())?.timezone ?? 'UTC';
  if (zone === 'UTC' || zone === timezone || !leavesOf<Leaf>(rule).some(({ kind }) => kind === 'anniversary'))
    return [];
  return [
    `The mapping's timezone is ${zone} and SEGMAIL_TIMEZONE is ${timezone}, so the anniversary of a date without a time may come a day early. Set SEGMAIL_TIMEZONE=${zone}.`,
  ];
}

export async function typeWarnings(tx: Session, rule: Rule, context: UserContext): Promise<string[]> {
  const samples = new Map<FieldPath, Counts>();
  const warnings = new Map<string, string | undefined>();
  for (const leaf of leavesOf<Leaf>(rule)) {
    for (const use of usesIn(leaf)) {
      const key = JSON.stringify(use);
      if (isField(use.field) || warnings.has(key)) continue;
      if (!samples.has(use.field)) samples.set(use.field, await sampleOf(tx, use.field, context));
      const doubt = await doubtAbout(tx, use, samples.get(use.field)!, context);
      warnings.set(key, doubt && `${ruleText(leaf)}: ${doubt}`);
    }
  }
  return [...warnings.values(), ...(await zoneWarnings(tx, rule, context))].filter((warning) => warning !== undefined);
}
