// What the text and JSON columns of both schemas hold.

export const DELIVERY_STATES = [
  'pending',
  'sending',
  'sent',
  'failed',
  'unknown',
  'skipped',
  'held_out',
  'cancelled',
] as const;
export type DeliveryState = (typeof DELIVERY_STATES)[number];

/** "Finished" is never stored. It is read off the ledger, so it cannot be true while mail is owed. */
export type SendState = 'active' | 'paused' | 'cancelled';

export type SuppressionReason = 'manual' | 'bounce' | 'complaint' | 'unsubscribed';

export type TermKind = 'attribute' | 'event' | 'property' | 'tier' | 'country' | 'campaign_type';

export type AttributeValue = string | number | boolean | (string | number | boolean)[];
export type StoredAttributes = Record<string, AttributeValue>;

/** Every reading of every attribute: see `segments/readings.ts`. */
export type StoredReadings = Record<string, string | number>;

/** A campaign's mail, as Liquid templates. */
export interface Content {
  readonly subject: string;
  readonly body: string;
  readonly format: 'markdown' | 'html';
  readonly from?: string;
  readonly unsubscribe_url?: string;
}

/** At most `count` mails in any `windowMs`. */
export interface Limit {
  readonly count: number;
  readonly windowMs: number;
}

/** The settings that a send was planned with. Workers need not be given them again. */
export interface SendSettings {
  readonly from: string;
  readonly publicUrl?: string;
  readonly timezone: string;
  readonly frequencyCaps: readonly Limit[];
}
