// What each database's catalogue says of a table's indexes, and how one is added there.
import type { AppKind } from '../mapping/app-link.js';
import type { Expression } from '../mapping/mapping.js';
import type { AppReader } from './app-reader.js';

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_$]*|"(?:[^"]|"")+"|\x60[^\x60]+\x60|\[[^\]]+\]`;
const PATH = new RegExp(String.raw`^(?:(${NAME})\.)*(${NAME})$`, 'u');

export interface Name {
  /** As it is written, without what qualifies it. */
  readonly written: string;
  /** As the catalogue has it. */
  readonly plain: string;
  readonly qualifier?: string;
}

export interface Column {
  /** Whether an index that covers all rows starts with it. */
  readonly leads: boolean;
  /** MySQL indexes only the start of such a column. */
  readonly isLong: boolean;
}

export interface Table {
  readonly name: Name;
  /** As `create index` takes it. */
  readonly target: string;
  readonly isPartitioned: boolean;
  column(name: Name | undefined): Column | undefined;
}

/** Gives nothing unless the SQL is just a name. */
export function nameOf(kind: AppKind, { sql }: Expression): Name | undefined {
  const [, qualifier, written] = PATH.exec(sql.trim()) ?? [];
  function unquoted(name: string): string {
    if (/^["`[]/.test(name)) return name.slice(1, -1).replaceAll('""', '"');
    return kind === 'postgres' ? name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : name;
  }
  return written ? { written, plain: unquoted(written), qualifier: qualifier && unquoted(qualifier) } : undefined;
}

/** A row for each column of a table, and none for a view. */
function columnsQuery(reader: AppReader, from: Expression, { plain, qualifier }: Name): string {
  const table = reader.literal(plain);
  if (reader.kind === 'postgres')
    return `select attname::text as name, format('%I.%I', nspname, relname) as target, (relkind = 'p')::int as partitioned,
        exists (select from pg_index join pg_class as ix on ix.oid = indexrelid join pg_am on pg_am.oid = ix.relam
          where indrelid = attrelid and indkey[0] = attnum and indisvalid and amname in ('btree', 'hash')
            and (indpred is null or pg_get_expr(indpred, indrelid) = format('(%I IS NOT NULL)', attname)))::int as leads
      from pg_attribute join pg_class on pg_class.oid = attrelid join pg_namespace on pg_namespace.oid = relnamespace
      where attrelid = to_regclass(${reader.literal(from.sql.trim())}) and relkind in ('r', 'p', 'm') and attnum > 0`;
  if (reader.kind === 'sqlite')
    return `select c.name, c.pk = 1 or exists (select 1 from pragma_index_list(t.name) as ix, pragma_index_info(ix.name) as part
          where not ix.partial and part.seqno = 0 and part.cid = c.cid) as leads
      from sqlite_schema as t, pragma_table_xinfo(t.name) as c where t.type = 'table' and t.name = ${table} collate nocase`;
  const isIt = `table_schema = ${qualifier ? reader.literal(qualifier) : 'database()'} and table_name = ${table}`;
  return `select column_name as name, data_type like '%text' or data_type like '%blob' as is_long,
      column_name in (select column_name from information_schema.statistics where ${isIt} and seq_in_index = 1 and index_type <> 'FULLTEXT') as leads
    from information_schema.columns
    where ${isIt} and exists (select 1 from information_schema.tables where ${isIt} and table_type <> 'VIEW')`;
}

/** Gives nothing for a view or a SELECT. */
export async function findTable(reader: AppReader, from: Expression): Promise<Table | undefined> {
  const name = nameOf(reader.kind, from);
  const rows = name ? await reader.ask(columnsQuery(reader, from, name)) : [];
  const [first] = rows;
  if (!name || !first) return undefined;
  const keyOf = (column: string): string => (reader.kind === 'postgres' ? column : column.toLowerCase());
  const columns = new Map(
    rows.map((row) => [keyOf(String(row.name)), { leads: Number(row.leads) === 1, isLong: Number(row.is_long) === 1 }]),
  );
  return {
    name,
    target: { postgres: String(first.target), sqlite: name.written, mysql: from.sql.trim() }[reader.kind],
    isPartitioned: Number(first.partitioned) === 1,
    column: (column) => column && columns.get(keyOf(column.plain)),
  };
}

export function createIndex(kind: AppKind, table: Table, keys: readonly string[]): string {
  const on = `on ${table.target} (${keys.join(', ')});`;
  // PostgreSQL finds a free name itself, and cannot index a partitioned table concurrently.
  if (kind === 'postgres') return `create index ${table.isPartitioned ? '' : 'concurrently '}${on}`;
  const words =
    [table.name.plain, ...keys]
      .join(' ')
      .toLowerCase()
      .match(/[a-z][a-z0-9]*/g) ?? [];
  return `create index ${['segmail', ...words].join('_').slice(0, 64)} ${on}`;
}
