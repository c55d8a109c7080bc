// What the text and JSON columns of the consent log, of imports and of their sources hold.

export type ConsentChange =
  | 'unsubscribed'
  | 'resubscribed'
  | 'suppressed'
  | 'unsuppressed'
  | 'suspended'
  | 'unsuspended'
  | 'held'
  | 'released'
  | 'undone';

/** A mail that an erased address got. */
export type ErasedMail = [campaignId: number, sendId: number, mailedAt: number];

export type ImportKind = 'users' | 'events' | 'history' | 'suppressions';

export interface ImportCounts {
  readonly created: number;
  readonly updated: number;
  readonly unchanged: number;
  readonly rejected: number;
  readonly held: number;
}

/** What a column can be found to say about mail. */
export type ColumnRole = 'subscribed' | 'unsubscribed' | 'verified' | 'suspended' | 'active' | 'status';

/** Titles are written as `squash` gives them. */
export interface SourceMapping {
  /** For a file: its name without digits and ending, and its titles. */
  readonly name?: string;
  readonly titles?: string[];
  /** What `--map` has said. */
  readonly stated: Record<string, string>;
  /** For a column that `--map` keeps out of consent, the values that it had then. */
  readonly values: Record<string, string[]>;
  /** What the columns were found to say, and whether that was sure. */
  readonly judged: Record<string, { readonly role: ColumnRole; readonly sure: boolean }>;
  /** Whether a column called just `id` is the users' id. */
  readonly bareId?: boolean;
}

export interface QueryState {
  /** The query gives only some of the rows, so one that it stops giving has not been deleted. */
  readonly partial?: boolean;
  /** The titles of the columns that tell its rows apart. */
  readonly keyColumns?: string[];
  /** The next run reads every row, wherever its cursor stands. */
  readonly readAll?: boolean;
}
