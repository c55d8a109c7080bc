// What imports, syncs and `identify` calls remember from one run to the next. Keep in step with postgres-imports.ts.
import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { ImportCounts, ImportKind, QueryState, SourceMapping } from './consent-values.js';

export const imports = sqliteTable('imports', {
  id: integer().primaryKey({ autoIncrement: true }),
  at: integer({ mode: 'timestamp_ms' }).notNull(),
  kind: text().$type<ImportKind>().notNull(),
  source: text().notNull(),
  query_id: integer(),
  /** Null while it runs, and if it was cut off. */
  counts: text({ mode: 'json' }).$type<ImportCounts>(),
  undone_at: integer({ mode: 'timestamp_ms' }),
});

/** A layout of file, or a table of the app's, with what its columns have meant so far. */
export const sources = sqliteTable('sources', {
  id: integer().primaryKey({ autoIncrement: true }),
  key: text().notNull().unique(),
  mapping: text({ mode: 'json' }).$type<SourceMapping>().notNull(),
});

/** The set of rows that a sync reads. Queries that differ only in their columns are one. */
export const syncedQueries = sqliteTable('synced_queries', {
  id: integer().primaryKey({ autoIncrement: true }),
  key: text().notNull().unique(),
  source_id: integer().notNull(),
  state: text({ mode: 'json' }).$type<QueryState>().notNull(),
});

/** The users that each query has given, so that a deleted row is missed. */
export const syncedUsers = sqliteTable(
  'synced_users',
  {
    query_id: integer().notNull(),
    user_id: integer().notNull(),
    /** A hash of the row's id or, if it has none, its address. */
    row_key: integer().notNull(),
    gone: integer({ mode: 'boolean' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.query_id, table.user_id] })],
);

/** For each of a user's traits, the time of the `identify` call that last set it. */
export const traitTimes = sqliteTable('trait_times', {
  user_id: integer().primaryKey(),
  times: text({ mode: 'json' }).$type<Record<string, number>>().notNull(),
});

export const messages = sqliteTable(
  'messages',
  {
    id: text().primaryKey(),
    at: integer({ mode: 'timestamp_ms' }).notNull(),
  },
  (table) => [index('messages_at').on(table.at)],
);

/** The state in which each row of a query with a cursor was last read, rejected rows included. */
export const syncedRows = sqliteTable(
  'synced_rows',
  {
    query_id: integer().notNull(),
    /** A hash of its id, address and cursor value. */
    version: integer().notNull(),
    row_key: integer().notNull(),
    /** The greatest cursor value that it has had, if that is a time or a number. */
    changed_at: integer(),
    /** Whether it has had a later state than this one. */
    stale: integer({ mode: 'boolean' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.query_id, table.version] })],
);
