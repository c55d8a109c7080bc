// The tables of sqlite-sequences.ts, where they are explained, in PostgreSQL's types.
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text, uniqueIndex } from 'drizzle-orm/pg-core';
import { millis } from './postgres-millis.js';
import type { EntryState, SequenceDefinition, SequenceState, StepSend } from './sequence-values.js';
import type { StoredAttributes } from './values.js';

export const sequences = pgTable('sequences', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  name: text().notNull().unique(),
  state: text().$type<SequenceState>().notNull(),
  reason: text(),
  definition: jsonb().$type<SequenceDefinition>().notNull(),
  sends: jsonb().$type<StepSend[]>().notNull(),
  triggers_from: millis(),
  looked_at: millis(),
  created_at: millis().notNull(),
});

export const entries = pgTable(
  'entries',
  {
    id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
    sequence_id: bigint({ mode: 'number' }).notNull(),
    user_id: bigint({ mode: 'number' }).notNull(),
    trigger_key: text().notNull(),
    triggered_at: millis().notNull(),
    event: jsonb().$type<StoredAttributes>(),
    held_out: boolean().notNull(),
    state: text().$type<EntryState>().notNull(),
    reason: text(),
    campaign_id: bigint({ mode: 'number' }),
    since: millis().notNull(),
    due_at: millis(),
    delivery_id: bigint({ mode: 'number' }),
    delivery_due_at: millis(),
    ended_at: millis(),
  },
  (table) => [
    uniqueIndex('entries_user_trigger').on(table.user_id, table.sequence_id, table.trigger_key),
    index('entries_state_due').on(table.sequence_id, table.state, table.due_at),
  ],
);

export const members = pgTable(
  'members',
  { sequence_id: bigint({ mode: 'number' }).notNull(), user_key: text().notNull() },
  (table) => [primaryKey({ columns: [table.sequence_id, table.user_key] })],
);
