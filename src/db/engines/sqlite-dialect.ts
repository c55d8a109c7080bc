import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { SQLiteSyncDialect } from 'drizzle-orm/sqlite-core';
import type { Dialect } from '../database.js';

export const sqliteCompiler = new SQLiteSyncDialect();

function extract(column: SQLWrapper, key: string): SQL {
  return sql`json_extract(${column}, ${sql.raw(sqliteCompiler.escapeString(`$."${key}"`))})`;
}

export const sqliteDialect: Dialect = {
  name: 'sqlite',
  jsonText: extract,
  // JSON has no float type of its own, and whole numbers would overflow where floats only lose digits.
  jsonNumber: (column, key) => sql`cast(${extract(column, key)} as real)`,
  contains: (text, part) => sql`instr(${text}, ${part}) > 0`,
  byCodePoint: (text) => sql`${text}`,
  monthDay: (millis) => sql`strftime('%m-%d', ${millis} / 1000.0, 'unixepoch')`,
  clock: sql`cast(unixepoch('subsec') * 1000 as integer)`,
  among: (column, texts) => sql`${column} in (select value from json_each(${JSON.stringify(texts)}))`,
  amongIds: (column, ids) => sql`${column} in (select value from json_each(${JSON.stringify(ids)}))`,
  isKeyOf: (value, table, key) => sql`${value} in (select ${key} from ${table})`,
  fence: sql`limit -1 offset 0`,
  tableExists: (name) => sql`exists (select 1 from main.sqlite_schema where name = ${name})`,
  print: (query) => sqliteCompiler.sqlToQuery(sql`${query}`.inlineParams()).sql,
};
