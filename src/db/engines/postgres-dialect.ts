import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { PgDialect } from 'drizzle-orm/pg-core';
import type { Dialect } from '../database.js';

export const postgresCompiler = new PgDialect();

function extract(column: SQLWrapper, key: string): SQL {
  return sql`(${column} ->> ${sql.raw(postgresCompiler.escapeString(key))})`;
}

export const postgresDialect: Dialect = {
  name: 'postgres',
  jsonText: extract,
  jsonNumber: (column, key) => sql`${extract(column, key)}::float8`,
  contains: (text, part) => sql`strpos(${text}, ${part}) > 0`,
  byCodePoint: (text) => sql`${text} collate "C"`,
  monthDay: (millis) =>
    sql`to_char(timestamp 'epoch' + floor(${millis} / 86400000::float8) * interval '1 day', 'MM-DD')`,
  clock: sql`(extract(epoch from clock_timestamp()) * 1000)::bigint`,
  among: (column, texts) => sql`${column} = any(${sql.param(texts)}::text[])`,
  amongIds: (column, ids) => sql`${column} = any(${sql.param(ids)}::bigint[])`,
  isKeyOf: (value, table, key) => sql`exists (select 1 from ${table} where ${key} = ${value})`,
  fence: sql`offset 0`,
  tableExists: (name) =>
    sql`exists (select 1 from pg_tables where schemaname = current_schema() and tablename = ${name})`,
  print: (query) => postgresCompiler.sqlToQuery(sql`${query}`.inlineParams()).sql,
};
