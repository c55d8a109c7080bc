// What one field or attribute holds, over a set of users.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { fieldOperandSql, typeOfPath, type FieldPath } from '../../segments/conditions/operands.js';
import type { SqlContext } from '../../segments/sql-context.js';
import { hasType, isField } from '../../segments/user.js';
import { LIST_SEPARATOR } from '../../segments/values/fold.js';
import { countryOfName } from '../../segments/values/places.js';
import type { Reading } from '../../segments/values/readings.js';
import { only, type Session } from '../database.js';
import { usersOf } from '../users/open-source.js';

const MAX_VALUES = 100;
const MAX_COUNTED_NUMBERS = 12;

export interface FieldValues {
  readonly field: string;
  readonly type: Reading;
  /** The users who were looked at, and those of them who have no value. */
  readonly users: number;
  readonly missing: number;
  /** Users by value: the 100 most common. Left out for dates, and for numbers that take many values. */
  readonly values?: Record<string, number>;
  /** For numbers and dates. */
  readonly min?: number | Date;
  readonly max?: number | Date;
  readonly mean?: number | Date;
}

/** The reading that every value of an attribute has, among these users. */
export async function readingOf(tx: Session, path: FieldPath, matches: SQL, context: SqlContext): Promise<Reading> {
  if (isField(path)) return typeOfPath(path) as Reading;
  const readings = ['text', 'number', 'date', 'boolean', 'list'] as const;
  const operand = fieldOperandSql(path, context);
  const columns = readings.map((reading) => sql`count(${operand.value(reading)}) as ${sql.identifier(reading)}`);
  const counts = only(
    await tx.all<Record<Reading, number>>(
      sql`select ${sql.join(columns, sql`, `)} from ${(await usersOf(tx)).from} where ${matches}`,
    ),
  );
  if (counts.list > 0) return 'list';
  return readings.slice(1).find((reading) => counts.text > 0 && counts[reading] === counts.text) ?? 'text';
}

function mostCommon(counts: Iterable<readonly [string, number]>): Record<string, number> {
  return Object.fromEntries([...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).slice(0, MAX_VALUES));
}

async function countValues(
  tx: Session,
  value: SQLWrapper,
  shown: SQLWrapper,
  matches: SQL,
  limit?: number,
): Promise<[string, number][]> {
  const rows = await tx.all<{ shown: unknown; users: number }>(sql`
    select min(shown) as shown, count(*) as users
    from (select ${value} as value, ${shown} as shown from ${(await usersOf(tx)).from} where ${matches}) as matching
    where value is not null group by value order by 2 desc, 1 ${limit === undefined ? sql`` : sql`limit ${limit}`}`);
  return rows.map((row) => [String(row.shown), row.users]);
}

async function valuesOf(
  tx: Session,
  path: FieldPath,
  type: Reading,
  matches: SQL,
  context: SqlContext,
): Promise<FieldValues['values']> {
  const operand = fieldOperandSql(path, context);
  const value = operand.value(type);
  if (type === 'date') return undefined;
  if (type === 'list') {
    const items = sql`coalesce(${value}, ${operand.value('text')})`;
    const counts = new Map<string, number>();
    for (const [list, users] of await countValues(tx, items, items, matches)) {
      for (const item of new Set(list.split(LIST_SEPARATOR).filter(Boolean)))
        counts.set(item, (counts.get(item) ?? 0) + users);
    }
    return mostCommon(counts);
  }
  const shown = isField(path) && hasType(path, 'text') ? (await usersOf(tx)).text(path) : value;
  if (operand.aliases) {
    const counts = new Map<string, number>();
    for (const [written, users] of await countValues(tx, value, shown, matches))
      counts.set(countryOfName(written), (counts.get(countryOfName(written)) ?? 0) + users);
    return mostCommon(counts);
  }
  const counts = await countValues(tx, value, shown, matches, MAX_VALUES);
  if (type === 'number' && counts.length > MAX_COUNTED_NUMBERS) return undefined;
  return mostCommon(type === 'boolean' ? counts.map(([flag, users]) => [String(flag === '1'), users]) : counts);
}

export async function describeField(
  tx: Session,
  field: FieldPath,
  matches: SQL,
  context: SqlContext,
): Promise<FieldValues> {
  const type = await readingOf(tx, field, matches, context);
  // Whatever has a value has it as text.
  const value = fieldOperandSql(field, context).value(type === 'list' ? 'text' : type);
  const measured = type === 'number' || type === 'date';
  const figures = measured ? sql`, min(${value}) as min, max(${value}) as max, avg(${value}) as mean` : sql``;
  const { users, present, ...range } = only(
    await tx.all<{ users: number; present: number } & Record<'min' | 'max' | 'mean', number>>(
      sql`select count(*) as users, count(${value}) as present ${figures} from ${(await usersOf(tx)).from} where ${matches}`,
    ),
  );
  const shown = (figure: number): number | Date => (type === 'date' ? new Date(figure) : figure);
  return {
    field,
    type,
    users,
    missing: users - present,
    values: await valuesOf(tx, field, type, matches, context),
    ...(measured && present > 0 && { min: shown(range.min), max: shown(range.max), mean: shown(range.mean) }),
  };
}
