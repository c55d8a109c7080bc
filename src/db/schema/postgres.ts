// The tables of sqlite.ts, where they are explained, in PostgreSQL's types.
import { sql } from 'drizzle-orm';
import { bigint, boolean, customType, index, jsonb, pgTable, primaryKey, text, uniqueIndex } from 'drizzle-orm/pg-core';
import type { Rule } from '../../segments/rule.js';
import type {
  ConsentChange,
  ErasedMail,
  ImportCounts,
  ImportKind,
  QueryState,
  SourceMapping,
} from './consent-values.js';
import type {
  Content,
  DeliveryState,
  FeedbackKind,
  Schedule,
  SendSettings,
  SendState,
  StoredAttributes,
  StoredReadings,
  SuppressionReason,
  TermKind,
} from './values.js';

/** Milliseconds since 1970, as in SQLite, so that one query serves both databases. */
const millis = customType<{ data: Date; driverData: number | string }>({
  dataType: () => 'bigint',
  toDriver: (date) => date.getTime(),
  fromDriver: (value) => new Date(Number(value)),
});

export const meta = pgTable('meta', {
  key: text().primaryKey(),
  value: text().notNull(),
});

export const users = pgTable(
  'users',
  {
    id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
    email_verified_at: millis(),
    is_suspended: boolean().notNull(),
    unsubscribed_at: millis(),
    last_login_at: millis(),
    subscription_tier_key: text().notNull(),
    subscription_expires_at: millis(),
    created_at: millis(),
    seed: bigint({ mode: 'number' }).notNull(),
    email_key: text().notNull(),
    domain_key: text().notNull(),
    country_key: text(),
    region_key: text(),
    timezone_key: text(),
    name_key: text(),
    external_id_key: text(),
    tags_key: text(),
    unsubscribed_types_key: text(),
    attribute_keys: jsonb().$type<StoredReadings>().notNull(),
    email: text().notNull(),
    external_id: text(),
    name: text(),
    subscription_tier: text().notNull(),
    country: text(),
    region: text(),
    timezone: text(),
    tags: jsonb().$type<string[]>().notNull(),
    unsubscribed_types: jsonb().$type<string[]>().notNull(),
    attributes: jsonb().$type<StoredAttributes>().notNull(),
    id_borrowed: boolean(),
  },
  (table) => [
    uniqueIndex('users_email').on(table.email_key),
    uniqueIndex('users_external_id')
      .on(table.external_id)
      .where(sql`external_id is not null`),
  ],
);

export const formerAddresses = pgTable('former_addresses', {
  email_key: text().primaryKey(),
  user_id: bigint({ mode: 'number' }).notNull(),
});

export const erasures = pgTable('erasures', {
  hash: text().primaryKey(),
  erased_at: millis().notNull(),
  id_hash: text(),
  said_no: boolean(),
  mails: jsonb().$type<ErasedMail[]>(),
});

export const resubscriptions = pgTable('resubscriptions', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  user_id: bigint({ mode: 'number' }).notNull(),
  at: millis().notNull(),
  by: text().notNull(),
  note: text(),
  lifted: text().notNull(),
});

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

export const events = pgTable(
  'events',
  {
    user_id: bigint({ mode: 'number' }).notNull(),
    type: text().notNull(),
    at: millis().notNull(),
    fingerprint: bigint({ mode: 'number' }).notNull(),
    external_id: text(),
    property_keys: jsonb().$type<StoredReadings>().notNull(),
    properties: jsonb().$type<StoredAttributes>().notNull(),
    query_id: bigint({ mode: 'number' }),
  },
  (table) => [
    uniqueIndex('events_user_type_at').on(table.user_id, table.type, table.at, table.fingerprint),
    uniqueIndex('events_external_id')
      .on(table.user_id, table.type, table.external_id)
      .where(sql`external_id is not null`),
    index('events_query')
      .on(table.query_id, table.external_id)
      .where(sql`query_id is not null`),
  ],
);

export const history = pgTable(
  'history',
  {
    user_id: bigint({ mode: 'number' }).notNull(),
    campaign_type: text().notNull(),
    sent_at: millis().notNull(),
  },
  (table) => [uniqueIndex('history_user_type_at').on(table.user_id, table.campaign_type, table.sent_at)],
);

export const suppressions = pgTable('suppressions', {
  target: text().primaryKey(),
  reason: text().$type<SuppressionReason>().notNull(),
  detail: text(),
  created_at: millis().notNull(),
});

export const terms = pgTable(
  'terms',
  {
    kind: text().$type<TermKind>().notNull(),
    scope: text().notNull(),
    name: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.kind, table.scope, table.name] })],
);

export const segments = pgTable('segments', {
  name: text().primaryKey(),
  description: text(),
  rule: jsonb().$type<Rule>().notNull(),
});

export const segmentSizes = pgTable(
  'segment_sizes',
  {
    name: text().notNull(),
    counted_at: millis().notNull(),
    matched: bigint({ mode: 'number' }).notNull(),
    sendable: bigint({ mode: 'number' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.name, table.counted_at] })],
);

export const campaigns = pgTable('campaigns', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  name: text().notNull().unique(),
  name_key: text().notNull().unique(),
  type: text().notNull(),
  content: jsonb().$type<Content>().notNull(),
  segment: text(),
  rule: text(),
  created_at: millis().notNull(),
});

export const sends = pgTable('sends', {
  id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
  campaign_id: bigint({ mode: 'number' }).notNull(),
  campaign_type: text().notNull(),
  state: text().$type<SendState>().notNull(),
  pause_reason: text(),
  rule: jsonb().$type<Rule>().notNull(),
  content: jsonb().$type<Content>().notNull(),
  settings: jsonb().$type<SendSettings>().notNull(),
  chunk_size: bigint({ mode: 'number' }).notNull(),
  first_delivery_id: bigint({ mode: 'number' }).notNull(),
  created_at: millis().notNull(),
  attended_at: millis().notNull(),
  content_hash: text().notNull(),
  segment_names: jsonb().$type<string[]>().notNull(),
  schedule: jsonb().$type<Schedule>().notNull(),
  next_run_at: millis(),
  last_run_at: millis(),
  decide_at: millis(),
  winner: text(),
  rated_from: millis(),
  unrated: bigint({ mode: 'number' }).notNull().default(0),
});

export const deliveries = pgTable(
  'deliveries',
  {
    id: bigint({ mode: 'number' }).primaryKey().generatedByDefaultAsIdentity(),
    campaign_id: bigint({ mode: 'number' }).notNull(),
    user_id: bigint({ mode: 'number' }).notNull(),
    round: bigint({ mode: 'number' }).notNull().default(0),
    send_id: bigint({ mode: 'number' }).notNull(),
    campaign_type: text().notNull(),
    state: text().$type<DeliveryState>().notNull(),
    attempts: bigint({ mode: 'number' }).notNull().default(0),
    worker_id: text(),
    due_at: millis(),
    sent_at: millis(),
    checked_at: millis(),
    variant: text(),
    rollout: boolean().notNull().default(false),
    reason: text(),
    reply: text(),
  },
  (table) => [
    uniqueIndex('deliveries_campaign_user').on(table.campaign_id, table.user_id, table.round),
    index('deliveries_state_send').on(table.state, table.send_id, table.id),
    index('deliveries_user_type_at')
      .on(table.user_id, table.campaign_type, table.sent_at)
      .where(sql`sent_at is not null`),
  ],
);

export const feedback = pgTable(
  'feedback',
  {
    key: text().primaryKey(),
    kind: text().$type<FeedbackKind>().notNull(),
    at: millis().notNull(),
    email_key: text().notNull(),
    user_id: bigint({ mode: 'number' }),
    send_id: bigint({ mode: 'number' }),
    delivery_id: bigint({ mode: 'number' }),
    mailed_at: millis(),
    about_mailbox: boolean().notNull(),
    source: text().notNull(),
    detail: text().notNull(),
  },
  (table) => [
    index('feedback_email').on(table.email_key),
    index('feedback_user').on(table.user_id),
    index('feedback_send').on(table.send_id, table.kind, table.mailed_at),
  ],
);

export const workers = pgTable('workers', {
  id: text().primaryKey(),
  host: text().notNull(),
  pid: bigint({ mode: 'number' }).notNull(),
  rate: text().notNull(),
  problem: text(),
  seen_at: millis().notNull(),
});

export const rateUsage = pgTable(
  'rate_usage',
  {
    key: text().notNull(),
    slot: bigint({ mode: 'number' }).notNull(),
    mails: bigint({ mode: 'number' }).notNull(),
  },
  (table) => [primaryKey({ columns: [table.key, table.slot] })],
);
