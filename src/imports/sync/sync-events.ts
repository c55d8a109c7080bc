// Makes a query's stored events the same as its rows. All changes are worked out first, so that a refusal leaves none.
import type { Database, Session } from '../../db/database.js';
import { EventChanges, type EventChange } from '../../db/events/event-changes.js';
import { insertEvents, type NewEvent } from '../../db/events/events.js';
import { deleteEvents } from '../../db/events/stored-events.js';
import type { Installation } from '../../db/installation.js';
import { changeQueryState, listSiblingQueries } from '../../db/sources.js';
import { invalid } from '../../users/values.js';
import { plural } from '../../words.js';
import type { Table } from '../columns/table.js';
import { EventRows, type EventReader } from '../events/event-rows.js';
import { EVENTS } from '../events/event-titles.js';
import { ofLivingUsers } from '../events/store-events.js';
import type { Source } from '../files/source.js';
import { importSources } from '../run/import-files.js';
import type { Importer, ImportOptions, LateWrite, TableImport } from '../run/importer.js';
import type { ImportResult, Tally } from '../run/report.js';
import { EventComparison } from './compare-events.js';
import { findMissingEvents, type MissingEvents } from './missing-events.js';
import type { SyncRun } from './sync-run.js';

const DELETIONS_AT_ONCE = 500;
const NO_IDS =
  'With --cursor, a change to a row that has no id, or its deletion, cannot be seen. Select a column named id, or run with --full from time to time.';
const OTHER_IDS =
  'The ids are not in the column that they were in, so deleted rows were not looked for. Run it once with --full.';
const NESTED_IDS = 'With --cursor, deleted rows cannot be seen by an id inside JSON. Select it as a column named id.';

function eventOf({ user_id, type, at, fingerprint, external_id, properties }: EventChange): NewEvent {
  return { user_id, type, at, fingerprint, external_id, properties };
}

async function writeChanges(tx: Session, batch: readonly EventChange[], run: SyncRun): Promise<Tally> {
  const [queryId, overtaken] = [run.query!.id, await run.overtaken?.(tx)];
  const living = (await ofLivingUsers(tx, batch)).filter(({ user_id }) => !overtaken?.has(user_id));
  const fresh = living.filter(({ replaces }) => replaces === null);
  const known = living.filter(({ replaces }) => replaces !== null);
  await deleteEvents(
    tx,
    known.map(({ replaces }) => replaces!),
  );
  await insertEvents(tx, known.map(eventOf), queryId);
  const created = await insertEvents(tx, fresh.map(eventOf), queryId);
  const updated = known.filter(({ adopts }) => !adopts).length;
  return { created, updated, unchanged: batch.length - created - updated };
}

class EventSync implements Importer<number> {
  readonly spec = EVENTS;
  readonly kind = 'events';
  private readonly db: Database;
  private siblings: number[] = [];
  private comparison: EventComparison | undefined;
  private missing: MissingEvents = { gone: 0, warnings: [] };
  private keyColumns: string[] = [];
  private readonly warnings: string[] = [];

  constructor(
    private readonly installation: Installation,
    private readonly run: SyncRun,
    private readonly options: ImportOptions,
    private readonly changes: EventChanges,
    private rows: EventReader | undefined,
  ) {
    this.db = installation.db;
  }

  async read(source: Source): Promise<Table> {
    this.rows ??= await EventRows.read(source, this.options, this.installation.settings.timezone);
    return this.rows.table;
  }

  async prepare(): Promise<void> {
    const { db, run, rows, changes } = this;
    const { query, whole } = run;
    if (query) this.siblings = await db.read((tx) => listSiblingQueries(tx, query));
    if (rows) {
      this.comparison = new EventComparison(
        db,
        rows,
        changes,
        query && { own: query.id, siblings: this.siblings },
        whole,
      );
      await this.comparison.run();
    }
    const remembered = query?.state.keyColumns ?? [];
    const title = rows ? rows.idColumn?.title : remembered[0];
    this.keyColumns = whole && rows ? (title === undefined ? [] : [title]) : remembered;
    const obstacle =
      title === undefined ? NO_IDS : title !== remembered[0] ? OTHER_IDS : title.includes('.') ? NESTED_IDS : undefined;
    const warning = obstacle ?? (this.comparison?.withoutId ? NO_IDS : undefined);
    if (!whole && warning) this.warnings.push(warning);
    this.missing = await findMissingEvents(db, run, changes, obstacle ? undefined : title);
  }

  async start(): Promise<Tally> {
    const { db, run, changes, comparison } = this;
    // A run that reads all rows and can use none is about to fail, and must leave everything as it was.
    const fails = run.whole && comparison?.usable === 0 && comparison.unreadable.size + comparison.ownerless.size > 0;
    let updated = 0;
    if (this.missing.gone > 0 && !fails) {
      // Another query on the table may still give one of these rows, behind its cursor.
      await db.write(async (tx) => {
        for (const id of this.siblings) await changeQueryState(tx, id, { readAll: true });
      });
      for (const keys of changes.deletions(DELETIONS_AT_ONCE)) {
        updated += await db.write(async (tx) => {
          const overtaken = await run.overtaken?.(tx);
          return deleteEvents(
            tx,
            keys.filter(([userId]) => !overtaken?.has(userId)),
          );
        });
      }
    }
    return { created: 0, updated, unchanged: 0 };
  }

  /** The rows have been read in `prepare`. This only reports those that were rejected, and then writes. */
  begin(): TableImport<number> {
    const { rows, unreadable, ownerless, sharedIds, usable } = this.comparison!;
    let unchanged = usable - this.changes.size;
    return {
      notes: rows.notes,
      convert({ line }): number {
        if (unreadable.has(line)) throw invalid(unreadable.get(line)!);
        return line;
      },
      store(_, lines, reject): Promise<Tally> {
        lines.forEach((line, index) => ownerless.has(line) && reject(index, ownerless.get(line)!));
        const tally = { created: 0, updated: 0, unchanged };
        unchanged = 0;
        return Promise.resolve(tally);
      },
      late: (batchSize) => this.writes(batchSize),
      warnings: () => [...rows.warnings, ...sharedIds.warnings],
    };
  }

  async finish(importId: number | null): Promise<string[]> {
    const { db, run, keyColumns, missing } = this;
    if (importId !== null && keyColumns[0] !== run.query!.state.keyColumns?.[0])
      await db.write((tx) => changeQueryState(tx, run.query!.id, { keyColumns }));
    const deleted = `${importId === null ? 'Would delete' : 'Deleted'} ${plural(missing.gone, 'event')} that the query no longer gives.`;
    return [...(missing.gone > 0 ? [deleted] : []), ...missing.warnings, ...this.warnings];
  }

  private *writes(batchSize: number): Generator<LateWrite> {
    const total = this.changes.size;
    for (const batch of this.changes.writes(batchSize))
      yield { rows: batch.length, total, write: (tx) => writeChanges(tx, batch, this.run) };
  }
}

/** With a `reader`, the columns are not guessed at, and it is no error if no row can be used. */
export async function syncEvents(
  installation: Installation,
  run: SyncRun,
  options: ImportOptions,
  reader?: EventReader,
): Promise<ImportResult> {
  const changes = new EventChanges();
  try {
    return await importSources(
      installation,
      run.sources,
      new EventSync(installation, run, options, changes, reader),
      options,
      {
        strict: run.whole && !reader,
        queryId: run.query?.id,
        name: run.keys.name,
      },
    );
  } finally {
    changes.close();
  }
}
