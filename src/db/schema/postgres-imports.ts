// The tables of sqlite-imports.ts, where they are explained, in PostgreSQL's types.
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { ImportCounts, ImportKind, QueryState, SourceMapping } from './consent-values.js';
import { millis } from './postgres-millis.js';

export const imports = pgTable('imports', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  at: millis().notNull(),
  kind: text().$type<ImportKind>().notNull(),
  source: text().notNull(),
  query_id: bigint({ mode: 'number' }),
  counts: jsonb().$type<ImportCounts>(),
  undone_at: millis(),
});

export const sources = pgTable('sources', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  key: text().notNull().unique(),
  mapping: jsonb().$type<SourceMapping>().notNull(),
});

export const syncedQueries = pgTable('synced_queries', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  key: text().notNull().unique(),
  source_id: bigint({ mode: 'number' }).notNull(),
  state: jsonb().$type<QueryState>().notNull(),
});

export const syncedUsers = pgTable(
  'synced_users',
  {
    query_id: bigint({ mode: 'number' }).notNull(),
    user_id: bigint({ mode: 'number' }).notNull(),
    row_key: bigint({ mode: 'number' }).notNull(),
    gone: boolean().notNull(),
  },
  (table) => [primaryKey({ columns: [table.query_id, table.user_id] })],
);

export const traitTimes = pgTable('trait_times', {
  user_id: bigint({ mode: 'number' }).primaryKey(),
  times: jsonb().$type<Record<string, number>>().notNull(),
});

export const messages = pgTable(
  'messages',
  {
    id: text().primaryKey(),
    at: millis().notNull(),
  },
  (table) => [index('messages_at').on(table.at)],
);

export const syncedRows = pgTable(
  'synced_rows',
  {
    query_id: bigint({ mode: 'number' }).notNull(),
    version: bigint({ mode: 'number' }).notNull(),
    row_key: bigint({ mode: 'number' }).notNull(),
    changed_at: bigint({ mode: 'number' }),
    stale: boolean().notNull(),
  },
  (table) => [primaryKey({ columns: [table.query_id, table.version] })],
);
