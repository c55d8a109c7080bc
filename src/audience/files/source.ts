export interface Row {
  /** Where the row starts in the file. */
  readonly line: number;
  /** Text, or typed values where the format has them. A cell that is undefined was not given at all. */
  readonly cells: readonly unknown[];
  /** Set if the row could not be read as a row of the table. */
  readonly problem?: string;
}

export interface Batch {
  readonly rows: readonly Row[];
  readonly bytesRead: number;
}

/** A table that can be read more than once, a batch at a time. */
export interface Source {
  readonly name: string;
  readonly bytes: number;
  /** The column names met so far. They are complete after one reading. */
  readonly header: readonly string[];
  batches(): AsyncIterable<Batch>;
}

export const MAX_ROW_LENGTH = 1_000_000;
export const MAX_COLUMNS = 1_000;
