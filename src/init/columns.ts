// What a table's columns hold, from their types, their names and its first rows. Secrets are not even read.
import { quoteText } from '../db/app/dialect.js';
import { readRows, type AppColumn, type AppDatabase, type AppTable, type DeclaredType } from '../db/app/schema.js';
import type { Expression } from '../db/mapping/mapping.js';
import { foldName } from '../segments/values/fold.js';
import { isSecretColumn, looksSecret } from './names.js';

const SAMPLE_ROWS = 500;
const READABLE: readonly DeclaredType[] = ['boolean', 'time', 'integer', 'number', 'text', 'list'];
const TIME_NAME =
  /(?:_at|_on|_date|_time|_until|_expires)$|^date_|^(?:date|time|timestamp|created|last_login|last_seen)$/;
const YES = ['t', 'true', 'y', 'yes', '1'];
const NO = ['f', 'false', 'n', 'no', '0'];

export type Value = Pick<Expression, 'sql' | 'as'>;

export interface Column {
  readonly declared: AppColumn;
  /** Folded. */
  readonly name: string;
  readonly holds: DeclaredType;
  /** Those of the first rows that are not NULL. */
  readonly values: readonly string[];
  readonly as?: Expression['as'];
  /** How its own table's SQL names it. */
  readonly sql: string;
  /** Turns SQL over its own table into SQL over a row of the mapping's `from`. */
  readonly reach: (sql: string) => string;
}

export interface Columns {
  readonly usable: Column[];
  readonly secrets: string[];
}

function isNumeric({ type }: AppColumn): boolean {
  return type === 'integer' || type === 'number';
}

function unitOf(values: readonly string[]): Expression['as'] {
  const numbers = values.map(Number).filter((number) => number !== 0);
  if (numbers.length === 0) return undefined;
  if (numbers.every((number) => number >= 1e8 && number < 1e11)) return 'seconds';
  return numbers.every((number) => number >= 1e11 && number < 1e14) ? 'milliseconds' : undefined;
}

function holdsOf({ kind }: AppDatabase, column: AppColumn, values: readonly string[]): DeclaredType {
  const isTimeName = TIME_NAME.test(foldName(column.name));
  if (isNumeric(column)) {
    const isEmpty = values.every((value) => value === '0');
    return (isTimeName && unitOf(values)) || (isEmpty && /_at$/.test(foldName(column.name))) ? 'time' : column.type;
  }
  if (column.type !== 'text') return column.type;
  const given = values.filter((value) => value !== '');
  if (given.length === 0) return isTimeName && kind === 'sqlite' ? 'time' : 'text';
  if (given.every((value) => /^\d{4}-\d\d-\d\d/.test(value))) return 'time';
  // SQLite and MariaDB keep JSON as text.
  if (given.every((value) => /^[{[]/.test(value))) return 'json';
  return given.every((value) => [...YES, ...NO].includes(value.toLowerCase())) ? 'boolean' : 'text';
}

export async function readColumns(app: AppDatabase, table: AppTable): Promise<Columns> {
  const open = table.columns.filter((column) => !isSecretColumn(column));
  const read = open.filter(({ type }) => READABLE.includes(type));
  const list = read.map(({ sql }, index) => `${sql} as c${index}`).join(', ');
  const rows = read.length === 0 ? [] : await readRows(app, `select ${list} from ${table.sql} limit ${SAMPLE_ROWS}`);
  const found = open
    .map((declared): Column => {
      const key = `c${read.indexOf(declared)}`;
      const values = rows.flatMap((row) => row[key] ?? []).map(String);
      const holds = holdsOf(app, declared, values);
      const as = holds === 'time' ? unitOf(values) : undefined;
      return { declared, name: foldName(declared.name), holds, values, as, sql: declared.sql, reach: (sql) => sql };
    })
    .filter(({ values }) => !values.some(looksSecret));
  // A time that no row has yet is stored as the table's other times are.
  const usual = found.find(({ as }) => as)?.as;
  const usable = found.map((column): Column => {
    const { holds, declared, values, as } = column;
    if (holds !== 'time' || as) return column;
    if (isNumeric(declared))
      return { ...column, as: usual, holds: usual || app.kind === 'sqlite' ? holds : declared.type };
    return app.kind === 'sqlite' && values.length === 0 ? { ...column, as: usual } : column;
  });
  const kept = new Set(usable.map(({ declared }) => declared));
  return { usable, secrets: table.columns.filter((column) => !kept.has(column)).map(({ name }) => name) };
}

export function valueOf({ sql, as, reach }: Column): Value {
  return { sql: reach(sql), as };
}

/** An id as the mapping needs it: a number or text. */
export function idSql({ kind }: AppDatabase, { sql, type }: AppColumn): string {
  if (type !== 'binary') return sql;
  return kind === 'postgres' ? `encode(${sql}, 'hex')` : `lower(hex(${sql}))`;
}

/** Whether it can be read as yes or no. A time is a yes once it is set. */
export function isSwitch({ holds, values }: Column): boolean {
  return (
    holds === 'boolean' || holds === 'time' || (holds === 'integer' && values.every((value) => /^[01]$/.test(value)))
  );
}

/** Conditions over the column's own table. NULL is `off`. */
export function switchSql(column: Column): { readonly on: string; readonly off: string } {
  const { sql, holds, declared, values } = column;
  if (isNumeric(declared)) return { on: `${sql} <> 0`, off: `coalesce(${sql}, 0) = 0` };
  if (holds !== 'boolean') {
    return values.includes('')
      ? { on: `${sql} <> ''`, off: `coalesce(${sql}, '') = ''` }
      : { on: `${sql} is not null`, off: `${sql} is null` };
  }
  // Rails wrote 't' and 'f' into SQLite until version 6.
  const isText = declared.type === 'text' || values.some((value) => /^[tf]$/.test(value));
  if (!isText) return { on: sql, off: `${sql} is not true` };
  const yes = `(${YES.map(quoteText).join(', ')})`;
  return { on: `lower(${sql}) in ${yes}`, off: `lower(coalesce(${sql}, '')) not in ${yes}` };
}
