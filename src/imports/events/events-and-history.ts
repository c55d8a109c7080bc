// Events and mail history: rows that belong to a user who is already stored.
import type { Session } from '../../db/database.js';
import { EventStage } from '../../db/events/event-stage.js';
import { insertEvents, insertHistory, type NewHistory } from '../../db/events/events.js';
import type { Installation } from '../../db/installation.js';
import { findLivingIds } from '../../db/users/users.js';
import { fold } from '../../segments/values/fold.js';
import { findOwners, toOwner, unknownOwner, type Owner } from '../../users/find-owners.js';
import { toDate, toName } from '../../users/values.js';
import { nameRow } from '../columns/table.js';
import { importFiles } from '../run/import-files.js';
import type { ImportOptions, Importer, LateWrite } from '../run/importer.js';
import type { ImportResult, Tally } from '../run/report.js';
import { contentOf, fingerprintOf, toEventData, type EventData } from './event-input.js';
import { EVENTS, HISTORY } from './event-titles.js';

interface Owned<T> {
  readonly owner: Owner;
  readonly data: T;
}

/** Rejects the rows whose user is not stored. */
async function withUserIds<T>(
  tx: Session,
  items: readonly Owned<T>[],
  reject: (index: number, reason: string) => void,
): Promise<(T & { user_id: number })[]> {
  const ids = await findOwners(
    tx,
    items.map(({ owner }) => owner),
  );
  return items.flatMap(({ owner, data }, index) => {
    const id = ids[index];
    if (id === undefined) reject(index, `${unknownOwner(owner)} (import users first)`);
    return id === undefined ? [] : [{ user_id: id, ...data }];
  });
}

function tallyOf(created: number, rows: number): Tally {
  return { created, updated: 0, unchanged: rows - created };
}

function* lateWrites(stage: EventStage, batchSize: number): Generator<LateWrite> {
  const total = stage.size;
  for (const events of stage.drain(batchSize)) {
    async function write(tx: Session): Promise<Tally> {
      // Someone may have been erased since their events were staged.
      const living = await findLivingIds(
        tx,
        events.map(({ user_id }) => user_id),
      );
      return tallyOf(
        await insertEvents(
          tx,
          events.filter(({ user_id }) => living.has(user_id)),
        ),
        events.length,
      );
    }
    yield { rows: events.length, total, write };
  }
}

/** Identical rows within a file all count, and are told apart by their number. So the same file again adds nothing. */
export async function withEventImporter<R>(
  { settings }: Installation,
  use: (importer: Importer<Owned<EventData>>) => Promise<R>,
): Promise<R> {
  const stage = new EventStage();
  try {
    return await use({
      spec: EVENTS,
      kind: 'events',
      begin: (table) => ({
        convert(row) {
          const { fields, others } = nameRow(table, row);
          return { owner: toOwner(fields), data: toEventData(fields, others, settings.timezone) };
        },
        async store(tx, items, reject) {
          for (const event of await withUserIds(tx, items, reject))
            stage.add({ fingerprint: fingerprintOf(contentOf(event)), ...event });
          return tallyOf(0, 0);
        },
        late: (batchSize) => lateWrites(stage, batchSize),
      }),
    });
  } finally {
    stage.close();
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
    kind: 'history',
    begin: (table) => ({
      convert(row) {
        const { fields } = nameRow(table, row);
        const sent_at = toDate('sent_at', fields.sent_at, installation.settings.timezone);
        return {
          owner: toOwner(fields),
          data: { campaign_type: fold(toName('campaign_type', fields.campaign_type)), sent_at },
        };
      },
      async store(tx, items, reject) {
        const mails = await withUserIds(tx, items, reject);
        return tallyOf(await insertHistory(tx, mails), mails.length);
      },
    }),
  };
  return importFiles(installation, paths, importer, options);
}
