// What each kind of app database provides.
export type SourceRow = Record<string, unknown>;

export const SOURCE_BATCH_ROWS = 2_000;

export interface SourceDriver {
  readonly quote: string;
  readonly placeholder: string;
  /** Times come as the database prints them, so that one without a zone is not given this machine's. */
  rows(location: string, text: string, values: (string | number)[]): AsyncIterable<SourceRow[]> | Iterable<SourceRow[]>;
}
