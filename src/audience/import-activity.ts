// Events and mail history: rows that belong to a user who is already stored.
import type { Session } from '../db/database.js';
import { insertEvents, insertHistory, type NewHistory } from '../db/events.js';
import type { Installation } from '../db/installation.js';
import { OccurrenceCounter } from '../db/occurrence-counter.js';
import { fold } from '../segments/fold.js';
import { nameRow } from './columns/table.js';
import { EVENTS, HISTORY } from './columns/titles.js';
import { contentOf, fingerprintOf, toEventData, type EventData } from './event-input.js';
import type { ImportResult } from './import-report.js';
import { importFiles, type Importer, type ImportOptions, type TableImport } from './import-table.js';
import { findOwners, toOwner, unknownOwner, type Owner } from './owners.js';
import { toDate, toName } from './values.js';

interface Owned<T> {
  readonly owner: Owner;
  readonly data: T;
}

function storeForUsers<T>(
  insert: (tx: Session, rows: (T & { user_id: number })[]) => Promise<number>,
): TableImport<Owned<T>>['store'] {
  return async (tx, items, reject) => {
    const ids = await findOwners(
      tx,
      items.map(({ owner }) => owner),
    );
    const rows = items.flatMap(({ owner, data }, index) => {
      const id = ids[index];
      if (id === undefined) reject(index, `${unknownOwner(owner)} (import users first)`);
      return id === undefined ? [] : [{ user_id: id, ...data }];
    });
    const created = await insert(tx, rows);
    return { created, updated: 0, unchanged: rows.length - created };
  };
}

/** Identical rows within a file all count, and are told apart by their number. So the same file again adds nothing. */
export async function withEventImporter<R>(
  { settings }: Installation,
  use: (importer: Importer<Owned<EventData>>) => Promise<R>,
): Promise<R> {
  const occurrences = new OccurrenceCounter();
  const store = storeForUsers<EventData>((tx, events) =>
    insertEvents(
      tx,
      events.map((event) => {
        const content = contentOf(event);
        const repeat = occurrences.next(
          fingerprintOf(`${event.user_id} ${event.at.getTime()} ${event.type} ${content}`),
        );
        return { fingerprint: fingerprintOf(content) + repeat, ...event };
      }),
    ),
  );
  try {
    return await use({
      spec: EVENTS,
      fills: ['events'],
      begin(table) {
        occurrences.reset();
        return {
          convert(row) {
            const { fields, others } = nameRow(table, row);
            return { owner: toOwner(fields), data: toEventData(fields, others, settings.timezone) };
          },
          store,
        };
      },
    });
  } finally {
    occurrences.close();
  }
}

export function importEvents(
  installation: Installation,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  return withEventImporter(installation, (importer) => importFiles(installation, paths, importer, options));
}

export function importHistory(
  installation: Installation,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const importer: Importer<Owned<Omit<NewHistory, 'user_id'>>> = {
    spec: HISTORY,
    fills: ['history'],
    begin: (table) => ({
      convert(row) {
        const { fields } = nameRow(table, row);
        const sent_at = toDate('sent_at', fields.sent_at, installation.settings.timezone);
        return {
          owner: toOwner(fields),
          data: { campaign_type: fold(toName('campaign_type', fields.campaign_type)), sent_at },
        };
      },
      store: storeForUsers(insertHistory),
    }),
  };
  return importFiles(installation, paths, importer, options);
}
