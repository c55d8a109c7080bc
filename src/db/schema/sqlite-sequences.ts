// Keep in step with postgres-sequences.ts.
import { index, integer, primaryKey, sqliteTable, text, uniqueIndex } from 'drizzle-orm/sqlite-core';
import type { EntryState, SequenceDefinition, SequenceState, StepSend } from './sequence-values.js';
import type { StoredAttributes } from './values.js';

export const sequences = sqliteTable('sequences', {
  id: integer().primaryKey({ autoIncrement: true }),
  name: text().notNull().unique(),
  state: text().$type<SequenceState>().notNull(),
  /** Why it is paused. */
  reason: text(),
  definition: text({ mode: 'json' }).$type<SequenceDefinition>().notNull(),
  /** One for each step of the definition. */
  sends: text({ mode: 'json' }).$type<StepSend[]>().notNull(),
  /** Earlier triggers enter nobody. While it is NULL, none does. */
  triggers_from: integer({ mode: 'timestamp_ms' }),
  /** When its members were last brought up to date, if a rule is its trigger. */
  looked_at: integer({ mode: 'timestamp_ms' }),
  created_at: integer({ mode: 'timestamp_ms' }).notNull(),
});

/** One user's way through a sequence, from one trigger. */
export const entries = sqliteTable(
  'entries',
  {
    id: integer().primaryKey({ autoIncrement: true }),
    sequence_id: integer().notNull(),
    user_id: integer().notNull(),
    /** The same whenever this trigger is seen again. */
    trigger_key: text().notNull(),
    triggered_at: integer({ mode: 'timestamp_ms' }).notNull(),
    /** The trigger's properties, as they were when it was seen. */
    event: text({ mode: 'json' }).$type<StoredAttributes>(),
    held_out: integer({ mode: 'boolean' }).notNull(),
    state: text().$type<EntryState>().notNull(),
    /** Why the user left, or was passed over. */
    reason: text(),
    /** The step that the user has come to, or left at. NULL if there is none left. */
    campaign_id: integer(),
    /** What that step's delay counts from. */
    since: integer({ mode: 'timestamp_ms' }).notNull(),
    /** When that step gets its delivery. Inside, it is NULL exactly while a delivery is awaited. */
    due_at: integer({ mode: 'timestamp_ms' }),
    /** The latest delivery, and when it was first due. */
    delivery_id: integer(),
    delivery_due_at: integer({ mode: 'timestamp_ms' }),
    ended_at: integer({ mode: 'timestamp_ms' }),
  },
  (table) => [
    uniqueIndex('entries_user_trigger').on(table.user_id, table.sequence_id, table.trigger_key),
    index('entries_state_due').on(table.sequence_id, table.state, table.due_at),
  ],
);

/** Who matched a sequence's `enters` rule at the last look. An app's users are here by the app's id. */
export const members = sqliteTable(
  'members',
  { sequence_id: integer().notNull(), user_key: text().notNull() },
  (table) => [primaryKey({ columns: [table.sequence_id, table.user_key] })],
);
