// Adding floats gives a result that depends on their order, and 33.33 + 33.33 + 33.34 may fall short of 100.
// Whole millionths add exactly, in any order and in any engine, up to a total of 9 billion.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { integer } from '../sql-context.js';

export const MILLION = 1_000_000;

export function toMillionths(value: number): number {
  return Math.floor(value * MILLION + 0.5);
}

export function millionthsSql(value: SQLWrapper): SQL {
  return sql`floor(cast(${value} as double precision) * ${integer(MILLION)} + 0.5)`;
}
