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

/**
 * What a column can be found to say about mail. The last three are about something else, but for a few values: a word
 * for leaving among kinds of user, `never` among frequencies, and a phrase among tags or in a note.
 */
export type ColumnRole =
  'subscribed' | 'unsubscribed' | 'verified' | 'suspended' | 'active' | 'status' | 'mention' | 'frequency' | 'remarks';

export interface Judgement {
  readonly role: ColumnRole;
  /** A column that is not sure can only hold a user. */
  readonly sure: boolean;
  /** In a status column of numbers, the one that most users have. */
  readonly usual?: string;
  /** It counts only in a table where no other column is sure. */
  readonly lastResort?: true;
}

export type ValueMeaning = 'subscribed' | 'unsubscribed' | 'suspended';

/** Titles are written as `squash` gives them. */
export interface SourceMapping {
  /** For a file: its name without digits and ending, and its titles. */
  readonly name?: string;
  readonly titles?: string[];
  /** What `--map` has said. */
  readonly stated: Record<string, string>;
  /** For a column that `--map` keeps out of consent, hashes of the values that it had then. */
  readonly values: Record<string, string[]>;
  /** What `--map` has said of single values of a column, by their hashes. */
  readonly meanings?: Record<string, Record<string, ValueMeaning>>;
  /** The import whose `--map` said it. Undoing that import forgets it. */
  readonly statedBy?: Record<string, number>;
  /** What the columns were found to say. */
  readonly judged: Record<string, Judgement & { readonly title: string }>;
  /** Whether a column called just `id` is the users' id. */
  readonly bareId?: boolean;
  readonly hasIds?: boolean;
}

export interface QueryState {
  /** The query gives only some of the rows, so one that it stops giving has not been deleted. */
  readonly partial?: boolean;
  /** The titles of the columns that tell its rows apart. */
  readonly keyColumns?: string[];
  /** The next run reads every row, wherever its cursor stands. */
  readonly readAll?: boolean;
  /** Other queries on its table have given users that it does not, and `--missing deleted` would be about them too. */
  readonly mayReplace?: boolean;
  /** The name of its first table. */
  readonly table?: string;
}
