// Finds the events whose rows the query no longer gives.
import type { Database } from '../../db/database.js';
import type { EventChanges } from '../../db/events/event-changes.js';
import { syncedEventsWithIds, syncedEventsWithoutIds } from '../../db/events/synced-events.js';
import { textOf } from '../../segments/values/readings.js';
import { plural } from '../../words.js';
import { refuseIfShrunk } from './missing-rows.js';
import type { SyncRun } from './sync-run.js';

export interface MissingEvents {
  /** How many are to be deleted. */
  readonly gone: number;
  readonly warnings: string[];
}

/** `idColumn` is needed past a cursor, where the rows that were read do not show which others are still there. */
export async function findMissingEvents(
  db: Database,
  run: SyncRun,
  changes: EventChanges,
  idColumn: string | undefined,
): Promise<MissingEvents> {
  const { query, whole, missing } = run;
  const keeps = missing === 'keep';
  // With `keep`, all that is looked for is the event that a new one replaces.
  if (!query || (keeps && changes.size === 0) || (!whole && idColumn === undefined)) return { gone: 0, warnings: [] };

  let known = 0;
  const lists = [syncedEventsWithIds, ...(whole && !keeps ? [syncedEventsWithoutIds] : [])];
  for (const list of lists) {
    for await (const events of list(db, query.id)) {
      for (const event of events) changes.addStored(event);
      known += events.length;
    }
  }
  if (!whole && idColumn !== undefined && known > 0) {
    for await (const rows of run.allRows([idColumn]))
      for (const row of rows) changes.countId(textOf(row[idColumn]).trim(), 'given');
  }

  const { gone, spared, unclear } = changes.settle(whole && !keeps);
  if (keeps) return { gone: 0, warnings: [] };
  refuseIfShrunk(known, gone, missing);
  const warnings: string[] = [];
  if (spared > 0)
    warnings.push(
      `Kept ${plural(spared, 'event')} that the query no longer gives, since a rejected row with no id may be the same event.`,
    );
  if (unclear > 0)
    warnings.push(
      `For ${plural(unclear, 'id')} that several events share, the query gives fewer rows than before, and it is unclear which are gone. ` +
        (whole ? 'Mend the rejected rows.' : 'Run it once with --full, or give each row an id of its own.'),
    );
  return { gone, warnings };
}
