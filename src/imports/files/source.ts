export interface Row {
  /** Where the row starts in the file. In a JSON array, its number. */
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
  /** How it is read, as in `CSV, windows-1252, semicolons`. */
  readonly format: string;
  /** Whether the format can say "no value" itself, so that its text is taken as it stands. */
  readonly typed?: true;
  readonly warnings?: readonly string[];
  /** The column names met so far. They are complete after one reading. */
  readonly header: readonly string[];
  batches(): AsyncIterable<Batch> | Iterable<Batch>;
}

export interface SourceOptions {
  /** For text in a legacy encoding other than Windows-1252, such as `windows-1251` or `shift_jis`. */
  readonly encoding?: string;
  /** Which sheet of a workbook to read. */
  readonly sheet?: string;
}

/** Whether a cell is the title of a column that the importer cannot do without. */
export type IsKeyTitle = (title: string) => boolean;

export const MAX_ROW_LENGTH = 1_000_000;
export const MAX_COLUMNS = 1_000;
