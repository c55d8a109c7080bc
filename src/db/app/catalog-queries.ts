// Each database's own list of columns, in one shape: a row for each column, and one more for each further foreign key.
import type { AppKind } from '../mapping/app-link.js';
import { quoteText } from './dialect.js';

export interface CatalogRow {
  readonly schema_name: string | null;
  readonly table_name: string;
  readonly is_view: number | boolean;
  readonly column_name: string;
  readonly place: number;
  readonly type_name: string;
  readonly in_key: number | boolean;
  readonly is_unique: number | boolean;
  readonly to_schema: string | null;
  readonly to_table: string | null;
  readonly to_column: string | null;
}

/** A view that is broken, or a virtual table whose module is not loaded, would fail the whole query. */
function sqlite(view: string): string {
  return `select null as schema_name, t.name as table_name, t.type = 'view' as is_view, c.name as column_name,
      c.cid as place, c.type as type_name, c.pk > 0 as in_key,
      exists (select 1 from pragma_index_list(t.name) as i where i."unique" and not i.partial
        and (select group_concat(coalesce(name, '?')) from pragma_index_info(i.name)) = c.name) as is_unique,
      null as to_schema, f."table" as to_table, f."to" as to_column
    from (select name, type from sqlite_schema
      where type = 'table' and name not glob 'sqlite_*' and sql not like 'create virtual%'
        or type = 'view' and lower(name) = lower(${quoteText(view)}) limit -1) as t
    join pragma_table_xinfo(t.name) as c
    left join pragma_foreign_key_list(t.name) as f on f."from" = c.name collate nocase`;
}

// information_schema would hide the keys from a role that may only SELECT.
const POSTGRES = `select n.nspname as schema_name, t.relname as table_name, t.relkind in ('v', 'm') as is_view,
    c.attname as column_name, c.attnum as place,
    case y.typtype when 'e' then 'enum' when 'd' then format_type(y.typbasetype, null) else format_type(y.oid, null) end as type_name,
    exists (select from pg_index i where i.indrelid = t.oid and i.indisprimary and c.attnum = any (i.indkey)) as in_key,
    exists (select from pg_index i where i.indrelid = t.oid and i.indisunique and i.indnatts = 1
      and i.indkey[0] = c.attnum and i.indpred is null) as is_unique,
    fn.nspname as to_schema, ft.relname as to_table, fc.attname as to_column
  from pg_class t
  join pg_namespace n on n.oid = t.relnamespace
  join pg_attribute c on c.attrelid = t.oid and c.attnum > 0 and not c.attisdropped
  join pg_type y on y.oid = c.atttypid
  left join pg_constraint f on f.conrelid = t.oid and f.contype = 'f' and c.attnum = any (f.conkey)
  left join pg_class ft on ft.oid = f.confrelid
  left join pg_namespace fn on fn.oid = ft.relnamespace
  left join pg_attribute fc on fc.attrelid = f.confrelid and fc.attnum = f.confkey[array_position(f.conkey, c.attnum)]
  where t.relkind in ('r', 'p', 'v', 'm') and not t.relispartition and n.nspname !~ '^(pg_|information_schema$)'
    and has_schema_privilege(n.oid, 'usage') and has_column_privilege(t.oid, c.attnum, 'select')`;

const MYSQL = `select null as schema_name, c.table_name as table_name, t.table_type = 'VIEW' as is_view,
    c.column_name as column_name, c.ordinal_position as place, cast(c.column_type as char) as type_name,
    c.column_key = 'PRI' as in_key, c.column_key = 'UNI' as is_unique,
    null as to_schema, f.referenced_table_name as to_table, f.referenced_column_name as to_column
  from information_schema.columns c
  join information_schema.tables t on t.table_schema = database() and binary t.table_name = binary c.table_name
  left join information_schema.key_column_usage f on f.table_schema = database() and f.referenced_table_name is not null
    and binary f.table_name = binary c.table_name and f.column_name = c.column_name
  where c.table_schema = database()`;

/** `view` is the one view that has to be in the list. */
export function catalogQuery(kind: AppKind, view = ''): string {
  return kind === 'sqlite' ? sqlite(view) : kind === 'postgres' ? POSTGRES : MYSQL;
}
