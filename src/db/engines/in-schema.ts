import { Table } from 'drizzle-orm';

const SCHEMA = (Table as unknown as { Symbol: { Schema: symbol } }).Symbol.Schema;

/**
 * The same tables, named with a schema wherever a query names them. A bare `users` is thereby left to mean the app's.
 * Drizzle can give a schema only where a table is defined, and only on PostgreSQL.
 */
export function inSchema<Tables extends object>(tables: Tables, schema: string): Tables {
  const named = Object.entries(tables).map(([name, table]) => [
    name,
    Object.create(table as object, { [SCHEMA]: { value: schema } }) as unknown,
  ]);
  return Object.fromEntries(named) as Tables;
}
