// An `sql` expression has no type until PostgreSQL gives it one. It makes JSON of any type, and JSON has every reading.
import { sql, type SQL } from 'drizzle-orm';
import { quoted, type Value, type ValueSql } from '../db/app-tables/values.js';
import { postgresDialect } from '../db/engines/postgres-dialect.js';
import { once } from '../segments/sql-context.js';

const UNTYPED = 'untyped';

/** `zone` is that of times which have none. */
export function untypedValue(expression: SQL, zone: string): Value {
  const json = (value: SQL): SQL => sql`case when pg_typeof(${value}) in ('timestamp'::regtype, 'date'::regtype)
    then to_jsonb((to_jsonb(${value}) #>> '{}')::timestamp at time zone ${quoted(zone)}) else to_jsonb(${value}) end`;
  return { kind: 'json', name: UNTYPED, sql: once(expression, postgresDialect, json) };
}

export function withUntyped(values: ValueSql): ValueSql {
  const readOnce = (value: Value, reading: (value: Value) => SQL): SQL =>
    value.name === UNTYPED
      ? once(value.sql, postgresDialect, (json) => reading({ ...value, name: 'jsonb', sql: json }))
      : reading(value);
  return {
    ...values,
    text: (value) => readOnce(value, (each) => values.text(each)),
    read: (value, ...how) => readOnce(value, (each) => values.read(each, ...how)),
    millis: (value) => readOnce(value, (each) => values.millis(each)),
  };
}
