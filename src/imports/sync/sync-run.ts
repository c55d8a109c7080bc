import type { SourceRow } from '../../db/app/driver.js';
import type { Session } from '../../db/database.js';
import type { SyncedQuery } from '../../db/sources.js';
import type { Source } from '../files/source.js';
import type { Missing } from './missing-rows.js';
import type { RowList } from './row-list.js';
import type { SourceKeys } from './source-keys.js';

/** One reading of the app's database, ready to be stored. */
export interface SyncRun {
  readonly keys: SourceKeys;
  /** Undefined in a dry run of a query that has never been synced. */
  readonly query: SyncedQuery | undefined;
  /** The rows that were read. There is no source if there were none. */
  readonly sources: readonly Source[];
  /** Whether those are all the query's rows, and not only the ones past its cursor. */
  readonly whole: boolean;
  /** With `keep`, rows that the query no longer gives are not looked for. */
  readonly missing: Missing | undefined;
  /** For users. Past a cursor, it has all the query's rows already. */
  readonly rows: RowList;
  /** The users who have been stored from a later reading than this one, and whom it leaves as they are. */
  readonly overtaken?: (tx: Session) => Promise<ReadonlySet<number>>;
  /** Asks the app for these columns of all the query's rows. */
  allRows(columns: readonly string[]): AsyncIterable<SourceRow[]>;
}
