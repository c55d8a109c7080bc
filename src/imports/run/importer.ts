// What an importer of one kind of table provides.
import type { Session } from '../../db/database.js';
import { type Table, type TableOptions } from '../columns/table.js';
import type { TableSpec } from '../columns/titles.js';
import type { Row, SourceOptions } from '../files/source.js';
import { type Tally } from './report.js';

export interface ImportOptions extends TableOptions, SourceOptions {
  /** Reports how the columns would be read, and stores nothing. */
  readonly dryRun?: boolean;
  /** Where to list the rejected rows. */
  readonly rejects?: string;
}

/** Writes some of the `total` rows that `store` has only put aside. */
export interface LateWrite {
  readonly rows: number;
  readonly total: number;
  write(tx: Session): Promise<Tally>;
}

/** Reads and stores the rows of one file. */
export interface TableImport<T> {
  /** Throws `invalid(…)` to reject the row. */
  convert(row: Row): T;
  /** Reports an item that cannot be stored by its index. `unreadable` are the rows that `convert` rejected. */
  store(tx: Session, items: T[], reject: (index: number, reason: string) => void, unreadable: Row[]): Promise<Tally>;
  /** Asked after the last row. */
  late?(batchSize: number): Generator<LateWrite>;
  /** What the report says of a column, by its index. */
  readonly notes?: ReadonlyMap<number, string>;
  /** Asked after the last row. */
  warnings?(): string[];
}

export interface Importer<T> {
  readonly spec: TableSpec;
  /** The tables that grow. */
  readonly fills: readonly ('users' | 'events' | 'history' | 'suppressions')[];
  begin(table: Table): TableImport<T>;
}
