// What each kind of app database provides.
export type SourceRow = Record<string, unknown>;

export const SOURCE_BATCH_ROWS = 2_000;

export interface RowOptions {
  /** The column that the placeholder is compared with. */
  readonly cursor?: string;
  /** For events, whose fingerprints depend on how values are spelt: arrays of a database's own types stay text. */
  readonly fingerprinted?: boolean;
}

export const QUERY_TIMEOUT_MS = 10_000;

/** A read-only connection that stays open. Its values are spelt as those of `rows` are. */
export interface AppConnection {
  query(text: string): Promise<SourceRow[]>;
  close(): void;
}

export interface SourceDriver {
  readonly quote: string;
  readonly placeholder: string;
  connect(location: string): Promise<AppConnection>;
  /** Times come as the database prints them, so that one without a zone is not given this machine's. */
  rows(
    location: string,
    text: string,
    values: (string | number)[],
    options: RowOptions,
  ): AsyncIterable<SourceRow[]> | Iterable<SourceRow[]>;
}
