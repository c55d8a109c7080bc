// A mapped table as a subquery, so that the app's SQL sees only the app's tables. Both databases merge it into the
// query around it, and work out only the columns that are asked for.
import { sql, type SQL } from 'drizzle-orm';
import { fromClause, type Expression } from '../mapping/mapping.js';
import type { ValueOf } from './app-rules.js';
import { expressionSql, type Description } from './describe.js';

export interface AppView {
  readonly from: SQL;
  readonly valueOf: ValueOf;
}

/** Columns are named after their place in the mapping, for whoever reads the SQL. */
function nameOf({ place }: Expression, index: number): string {
  const key = /(\w+)\)$/.exec(place)?.[1] ?? 'value';
  return `${key.slice(0, 40).toLowerCase()}_${index}`;
}

export function appView(
  { types }: Description,
  alias: string,
  from: Expression,
  expressions: readonly Expression[],
): AppView {
  const names = new Map(expressions.map((each, index) => [each, sql.identifier(nameOf(each, index))]));
  const columns = expressions.map((each) => sql`${expressionSql(each)} as ${names.get(each)}`);
  return {
    from: sql`(select ${sql.join(columns, sql`, `)} from ${sql.raw(fromClause(from))}) as ${sql.raw(alias)}`,
    valueOf: (each) => ({ ...types.get(each)!, as: each.as, sql: sql`${sql.raw(alias)}.${names.get(each)}` }),
  };
}
