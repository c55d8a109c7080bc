// Who may be mailed, and what is remembered of an address. Keep in step with postgres-consent.ts.
import { sql } from 'drizzle-orm';
import { index, integer, primaryKey, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { ConsentChange, ErasedMail } from './consent-values.js';
import type { SuppressionReason } from './values.js';

/** Who said what, when, about which user and which address. Rows are only added, until a person is erased. */
export const consent = sqliteTable(
  'consent',
  {
    id: integer().primaryKey({ autoIncrement: true }),
    at: integer({ mode: 'timestamp_ms' }).notNull(),
    change: text().$type<ConsentChange>().notNull(),
    source: text().notNull(),
    user_id: integer(),
    /** A folded address or, for a suppression, a domain. */
    address: text(),
    /** When it happened, if the source says. */
    since: integer({ mode: 'timestamp_ms' }),
    /** The campaign type that was left, a suppression's reason, or the value that led to a hold. */
    subject: text(),
    /** The column of a source that said it, if that column can also take it back. */
    speaker: text(),
    detail: text(),
    import_id: integer(),
    /** The entry that this one undoes, or carries to a new address. */
    refers_to: integer(),
  },
  (table) => [
    index('consent_user').on(table.user_id),
    index('consent_address').on(table.address),
    index('consent_import')
      .on(table.import_id)
      .where(sql`import_id is not null`),
  ],
);

/** Later imports that said what an entry already says. The entry stands until all of them are undone. */
export const consentRepeats = sqliteTable(
  'consent_repeats',
  {
    consent_id: integer().notNull(),
    import_id: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.consent_id, table.import_id] })],
);

/** The users whom the consent log holds. Like `unsubscribed_at`, it is worked out from the log, for queries to read. */
export const holds = sqliteTable('holds', {
  user_id: integer().primaryKey(),
});

export const resubscriptions = sqliteTable('resubscriptions', {
  id: integer().primaryKey({ autoIncrement: true }),
  user_id: integer().notNull(),
  at: integer({ mode: 'timestamp_ms' }).notNull(),
  /** The account on the machine that ran it. */
  by: text().notNull(),
  note: text(),
  lifted: text().notNull(),
});

export const suppressions = sqliteTable('suppressions', {
  /** A folded address, or a domain. */
  target: text().primaryKey(),
  reason: text().$type<SuppressionReason>().notNull(),
  detail: text(),
  created_at: integer({ mode: 'timestamp_ms' }).notNull(),
});

/** All that is kept of people who were erased. */
export const erasures = sqliteTable('erasures', {
  hash: text().primaryKey(),
  erased_at: integer({ mode: 'timestamp_ms' }).notNull(),
  /** The hash of the external id that went with this address. */
  id_hash: text(),
  /** Whether they had said no. Null if that was not kept. */
  said_no: integer({ mode: 'boolean' }),
  mails: text({ mode: 'json' }).$type<ErasedMail[]>(),
});

/** Addresses that users had before, so that an old list still finds them. */
export const formerAddresses = sqliteTable('former_addresses', {
  email_key: text().primaryKey(),
  user_id: integer().notNull(),
});

/** The campaigns that an address got while an earlier user had it. */
export const mailedAddresses = sqliteTable(
  'mailed_addresses',
  {
    email_key: text().notNull(),
    campaign_id: integer().notNull(),
    mailed_at: integer({ mode: 'timestamp_ms' }).notNull(),
    send_id: integer().notNull(),
    /** Null if the user was erased, or if it is not known which of their addresses got the mail. */
    user_id: integer(),
  },
  (table) => [
    primaryKey({ columns: [table.email_key, table.campaign_id, table.mailed_at] }),
    index('mailed_addresses_user').on(table.user_id),
  ],
);
