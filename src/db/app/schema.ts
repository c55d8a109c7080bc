// The tables and columns of an app's database.
import { schemaOf } from '../../urls.js';
import type { AppLink } from '../mapping/app-link.js';
import { catalogQuery, type CatalogRow } from './catalog-queries.js';
import { quoteName } from './dialect.js';
import type { SourceRow } from './driver.js';
import { querySource } from './query-source.js';

export type AppDatabase = Pick<AppLink, 'kind' | 'location'>;

export type DeclaredType = 'boolean' | 'time' | 'integer' | 'number' | 'text' | 'list' | 'json' | 'binary' | 'other';

export interface AppColumn {
  readonly name: string;
  /** Quoted if it has to be. */
  readonly sql: string;
  readonly type: DeclaredType;
  readonly unique: boolean;
  /** Its foreign key. Without a column, that is to the table's primary key. */
  readonly references?: { readonly schema: string | null; readonly table: string; readonly column: string | null };
}

export interface AppTable {
  /** Only PostgreSQL has one. */
  readonly schema: string | null;
  readonly name: string;
  /** Quoted if it has to be, and with its schema unless that is `public`. */
  readonly sql: string;
  readonly isView: boolean;
  readonly columns: readonly AppColumn[];
  /** The primary key, if that is one column. */
  readonly key?: AppColumn;
}

const TYPES: readonly [RegExp, DeclaredType][] = [
  [/^(?:text|character varying|enum)\[\]$/, 'list'],
  [/\[\]$/, 'other'],
  [/^(?:enum|set)\b/, 'text'],
  [/^(?:bool|tinyint\(1\)|bit\(1\))/, 'boolean'],
  [/^(?:date|timestamp)/, 'time'],
  [/^(?:unsigned )?(?:tiny|small|medium|big ?)?int(?:eger|\d)?\b/, 'integer'],
  [/^(?:real|float|double|numeric|decimal|money)/, 'number'],
  [/^json/, 'json'],
  [/blob|binary|bytea/, 'binary'],
  [/char|text|clob|string|uuid|^$/, 'text'],
];

export async function readRows({ location }: AppDatabase, query: string): Promise<SourceRow[]> {
  const rows: SourceRow[] = [];
  for await (const batch of querySource(location, { query })) rows.push(...batch);
  return rows;
}

/** The schemas that a PostgreSQL URL names as the app's. */
function namedSchemas(location: string): string[] {
  const options = new URLSearchParams(location.split('?')[1]).get('options') ?? '';
  return (schemaOf(location) ?? /search_path=(\S+)/.exec(options)?.[1])?.split(',') ?? [];
}

function toTable({ kind }: AppDatabase, rows: CatalogRow[], qualified: boolean): AppTable {
  const { schema_name: schema, table_name: name, is_view } = rows[0]!;
  const distinct = [...new Map(rows.map((row) => [row.column_name, row])).values()].sort((a, b) => a.place - b.place);
  const keys = distinct.filter(({ in_key }) => in_key);
  const key = keys.length === 1 ? keys[0] : undefined;
  const columns = distinct.map((row): AppColumn => {
    const { column_name, type_name, to_schema, to_table, to_column } = row;
    return {
      name: column_name,
      sql: quoteName(kind, column_name),
      type: TYPES.find(([pattern]) => pattern.test(type_name.toLowerCase()))?.[1] ?? 'other',
      unique: Boolean(row.is_unique) || row === key,
      references: to_table === null ? undefined : { schema: to_schema, table: to_table, column: to_column },
    };
  });
  return {
    schema,
    name,
    sql: (schema !== null && qualified ? `${quoteName(kind, schema)}.` : '') + quoteName(kind, name),
    isView: Boolean(is_view),
    columns,
    key: columns.find((column) => column.name === key?.column_name),
  };
}

function isSegmailsUsers({ name, columns }: AppTable): boolean {
  return name === 'users' && columns.filter((column) => ['email_key', 'seed'].includes(column.name)).length === 2;
}

/** What the connection may read, without segmail's own tables. Of SQLite's views it has only `view`. */
export async function readSchema(app: AppDatabase, view?: string): Promise<AppTable[]> {
  const rows = (await readRows(app, catalogQuery(app.kind, view))) as unknown as CatalogRow[];
  const named = app.kind === 'postgres' ? namedSchemas(app.location) : [];
  const byTable = new Map<string, CatalogRow[]>();
  for (const row of rows) {
    const { schema_name: schema } = row;
    if (named.length > 0 && ![...named, 'auth'].includes(schema!)) continue;
    const id = JSON.stringify([schema, row.table_name]);
    byTable.set(id, [...(byTable.get(id) ?? []), row]);
  }
  const tables = [...byTable]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, each]) => toTable(app, each, each[0]!.schema_name !== 'public' || named.length > 1));
  const own = tables.filter(isSegmailsUsers).map(({ schema }) => schema);
  return tables.filter(
    (table) => !isSegmailsUsers(table) && (table.schema === 'public' || !own.includes(table.schema)),
  );
}
