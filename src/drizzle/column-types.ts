// The types that `db/app-tables/describe.ts` asks the database for, taken from Drizzle's columns instead.
import { Column, is, SQL, type SQLWrapper } from 'drizzle-orm';
import type { ValueType } from '../db/app-tables/values.js';
import type { Expression } from '../db/mapping/mapping.js';

const POSTGRES_TYPES: [written: RegExp, type: ValueType][] = [
  [/\]$/, { kind: 'array', name: 'text[]' }],
  [/^(?:(?:small|big)?(?:int|serial)|integer|int[248])$/, { kind: 'integer', name: 'bigint' }],
  [/^(?:numeric|decimal)$/, { kind: 'number', name: 'numeric' }],
  [/^(?:real|float4)$/, { kind: 'number', name: 'real' }],
  [/^(?:double precision|float8)$/, { kind: 'number', name: 'double precision' }],
  [/^money$/, { kind: 'number', name: 'money' }],
  [/^bool(?:ean)?$/, { kind: 'boolean', name: 'boolean' }],
  [/^timestamp(?:tz| with time zone)$/, { kind: 'instant', name: 'timestamp with time zone' }],
  [/^(?:date|timestamp(?: without time zone)?)$/, { kind: 'local', name: 'timestamp without time zone' }],
  [/^jsonb?$/, { kind: 'json', name: 'jsonb' }],
  [/^uuid$/, { kind: 'text', name: 'uuid' }],
  [/^(?:text|citext|(?:var)?char)$/, { kind: 'text', name: 'text' }],
];

/** The column itself, or the one that an expression is said to be like, by `mapWith(column)` or `max(column)`. */
export function columnOf(expression: SQLWrapper): Column | undefined {
  if (is(expression, Column)) return expression;
  const query = is(expression, SQL.Aliased) ? expression.sql : expression;
  const { decoder } = query as { decoder?: unknown };
  return is(decoder, Column) ? decoder : undefined;
}

/** Undefined if Drizzle does not know it, as for a domain. */
export function postgresType(column: Column): ValueType | undefined {
  if (column.columnType.startsWith('PgEnum')) return { kind: 'text', name: 'text' };
  const name = column
    .getSQLType()
    .toLowerCase()
    .replace(/ ?\(.*\)/, '');
  return POSTGRES_TYPES.find(([written]) => written.test(name))?.[1];
}

export function sqliteType(column: Column): ValueType {
  const name = column.getSQLType();
  return { kind: /INT/i.test(name) ? 'integer' : /REAL|FLOA|DOUB|NUMERIC|DECIMAL/i.test(name) ? 'number' : 'any' };
}

export function unitOf(column: Column): Expression['as'] {
  if (column.columnType !== 'SQLiteTimestamp') return undefined;
  return (column as { mode?: string }).mode === 'timestamp' ? 'seconds' : 'milliseconds';
}
