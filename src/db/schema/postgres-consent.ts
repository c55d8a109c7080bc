// The tables of sqlite-consent.ts, where they are explained, in PostgreSQL's types.
import { sql } from 'drizzle-orm';
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { ConsentChange, ErasedMail } from './consent-values.js';
import { millis } from './postgres-millis.js';
import type { SuppressionReason } from './values.js';

export const consent = pgTable(
  'consent',
  {
    id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
    at: millis().notNull(),
    change: text().$type<ConsentChange>().notNull(),
    source: text().notNull(),
    user_id: bigint({ mode: 'number' }),
    address: text(),
    since: millis(),
    subject: text(),
    speaker: text(),
    detail: text(),
    import_id: bigint({ mode: 'number' }),
    refers_to: bigint({ mode: 'number' }),
  },
  (table) => [
    index('consent_user').on(table.user_id),
    index('consent_address').on(table.address),
    index('consent_import')
      .on(table.import_id)
      .where(sql`import_id is not null`),
  ],
);

export const consentRepeats = pgTable(
  'consent_repeats',
  {
    consent_id: bigint({ mode: 'number' }).notNull(),
    import_id: bigint({ mode: 'number' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.consent_id, table.import_id] })],
);

export const holds = pgTable('holds', {
  user_id: bigint({ mode: 'number' }).primaryKey(),
});

export const resubscriptions = pgTable('resubscriptions', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  user_id: bigint({ mode: 'number' }).notNull(),
  at: millis().notNull(),
  by: text().notNull(),
  note: text(),
  lifted: text().notNull(),
});

export const suppressions = pgTable('suppressions', {
  target: text().primaryKey(),
  reason: text().$type<SuppressionReason>().notNull(),
  detail: text(),
  created_at: millis().notNull(),
});

export const erasures = pgTable('erasures', {
  hash: text().primaryKey(),
  erased_at: millis().notNull(),
  id_hash: text(),
  said_no: boolean(),
  mails: jsonb().$type<ErasedMail[]>(),
});

export const formerAddresses = pgTable('former_addresses', {
  email_key: text().primaryKey(),
  user_id: bigint({ mode: 'number' }).notNull(),
});

export const mailedAddresses = pgTable(
  'mailed_addresses',
  {
    email_key: text().notNull(),
    campaign_id: bigint({ mode: 'number' }).notNull(),
    mailed_at: millis().notNull(),
    send_id: bigint({ mode: 'number' }).notNull(),
    user_id: bigint({ mode: 'number' }),
  },
  (table) => [
    primaryKey({ columns: [table.email_key, table.campaign_id, table.mailed_at] }),
    index('mailed_addresses_user').on(table.user_id),
  ],
);
