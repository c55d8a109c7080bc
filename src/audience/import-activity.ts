// Events and mail history: rows that belong to a user who is already stored.
import type { Session } from '../db/database.js';
import { insertEvents, insertHistory, type NewHistory } from '../db/events.js';
import type { Installation } from '../db/installation.js';
import { OccurrenceCounter } from '../db/occurrence-counter.js';
import { findUserIds } from '../db/users.js';
import { fold, foldEmail } from '../segments/fold.js';
import { contentOf, fingerprintOf, toEventData, type EventData } from './event-input.js';
import { importTables, type Importer, type ImportOptions, type ImportResult } from './import-table.js';
import { toDate, toEmail, toName } from './values.js';

interface Owned<T> {
  readonly email: string;
  readonly data: T;
}

function storeForUsers<T>(
  insert: (tx: Session, rows: (T & { user_id: number })[]) => Promise<number>,
): Importer<Owned<T>>['store'] {
  return async (tx, items, reject) => {
    const ids = await findUserIds(
      tx,
      items.map(({ email }) => email),
    );
    const rows = items.flatMap(({ email, data }, index) => {
      const id = ids.get(foldEmail(email));
      if (id === undefined) reject(index, `no user has the address ${email} (import users first)`);
      return id === undefined ? [] : [{ ...data, user_id: id }];
    });
    const created = await insert(tx, rows);
    return { created, updated: 0, unchanged: rows.length - created };
  };
}

/** Identical rows within a file all count, and are told apart by their number. So the same file again adds nothing. */
export async function importEvents(
  installation: Installation,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const occurrences = new OccurrenceCounter();
  const importer: Importer<Owned<EventData>> = {
    fields: ['email', 'type', 'at', 'id'],
    required: ['email', 'type', 'at'],
    begin: () => occurrences.reset(),
    convert: ({ fields, others }) => ({
      email: toEmail(fields.email),
      data: toEventData(fields, others, installation.settings.timezone),
    }),
    store: storeForUsers((tx, events) =>
      insertEvents(
        tx,
        events.map((event) => {
          const content = contentOf(event);
          const repeat = occurrences.next(
            fingerprintOf(`${event.user_id} ${event.at.getTime()} ${event.type} ${content}`),
          );
          return { ...event, fingerprint: fingerprintOf(content) + repeat };
        }),
      ),
    ),
  };
  try {
    return await importTables(installation, paths, importer, options);
  } finally {
    occurrences.close();
  }
}

export function importHistory(
  installation: Installation,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const fields = ['email', 'campaign_type', 'sent_at'];
  const importer: Importer<Owned<Omit<NewHistory, 'user_id'>>> = {
    fields,
    required: fields,
    convert: ({ fields: { email, campaign_type, sent_at } }) => ({
      email: toEmail(email),
      data: {
        campaign_type: fold(toName('campaign_type', campaign_type)),
        sent_at: toDate('sent_at', sent_at, installation.settings.timezone),
      },
    }),
    store: storeForUsers(insertHistory),
  };
  return importTables(installation, paths, importer, options);
}
