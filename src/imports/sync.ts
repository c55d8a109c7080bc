// Reads users or events from the app's own database. The rows go through the importer, as a file's would.
import { hash } from 'node:crypto';
import { querySource } from '../db/app/query-source.js';
import type { Installation } from '../db/installation.js';
import { readNote, writeNote } from '../db/meta.js';
import { SegmailError } from '../errors.js';
import { textOf } from '../segments/values/readings.js';
import { parseTime } from '../segments/values/time.js';
import { describeUrl } from '../urls.js';
import { isSecret } from './columns/titles.js';
import { withEventImporter } from './events-and-history.js';
import { Bytes } from './files/bytes.js';
import { jsonLinesSource } from './files/json.js';
import { spool } from './files/scratch.js';
import { openText } from './files/text.js';
import { importSources } from './run/import-files.js';
import type { ImportResult } from './run/report.js';
import { userImporter, type UserImportOptions } from './users.js';

// A transaction that commits late writes a time that the cursor has already passed.
const LOOK_BACK_MS = 5 * 60_000;

export interface SyncOptions extends Omit<UserImportOptions, 'encoding' | 'sheet'> {
  /** A postgres:// or mysql:// URL, or the path of a SQLite file. Default: `SEGMAIL_SYNC_URL`. */
  readonly from?: string;
  /** One SELECT, whose columns are named as a file's would be. */
  readonly query: string;
  /** A column of the query that grows with each change, such as `updated_at`. Later runs read only from there on. */
  readonly cursor?: string;
  /** Reads every row, wherever the cursor stands. */
  readonly full?: boolean;
  /** The rows are events, and not users. */
  readonly events?: boolean;
}

export interface SyncResult extends ImportResult {
  /** Where the next run starts. */
  readonly cursor: string | number | null;
}

type Position = string | number;

/** A time goes back a little, in the form that it came in. Reading a row twice changes nothing. */
function startFrom(position: Position): Position {
  const time =
    typeof position === 'string' && position.length >= 19 ? parseTime(position.slice(0, 19), 'UTC') : undefined;
  if (time === undefined) return position;
  const text = String(position);
  return new Date(time - LOOK_BACK_MS).toISOString().slice(0, 19).replace('T', text.charAt(10)) + text.slice(19);
}

export async function sync(installation: Installation, options: SyncOptions): Promise<SyncResult> {
  const { db, settings } = installation;
  const { from = settings.syncUrl, query, cursor: column, events, dryRun, map } = options;
  if (!from) throw new SegmailError('usage', "Name the app's database with --from, or in SEGMAIL_SYNC_URL.");
  const key = `sync ${hash('sha256', JSON.stringify([describeUrl(from), query, column, Boolean(events)]))}`;
  const stored = column === undefined || options.full || dryRun ? undefined : await db.write((tx) => readNote(tx, key));
  let position = stored === undefined ? null : (JSON.parse(stored) as Position);

  let count = 0;
  async function* lines(): AsyncGenerator<string> {
    const after = position === null ? undefined : startFrom(position);
    for await (const rows of querySource(from!, { query, cursor: column, after })) {
      for (const row of rows) {
        const value = column === undefined ? null : row[column];
        if (value === undefined)
          throw new SegmailError('usage', `The query gives no column named exactly "${column}".`);
        if (value !== null) position = typeof value === 'number' ? value : textOf(value);
        // Secrets never reach the disk. Their columns stay, so that the report names them.
        for (const title in row) if (isSecret(title) && !map?.[title]) row[title] = null;
      }
      count += rows.length;
      yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
    }
  }

  // Spooled first, so that the app's database is not kept in a transaction for as long as the import takes.
  const bytes = await Bytes.of(describeUrl(from), await spool(lines()));
  try {
    const sources = count === 0 ? [] : [jsonLinesSource(bytes, await openText(bytes, 'utf-8'), 'query')];
    const strict = stored === undefined;
    const result = events
      ? await withEventImporter(installation, (importer) =>
          importSources(installation, sources, importer, options, strict),
        )
      : await importSources(installation, sources, userImporter(installation, options), options, strict);
    if (position !== null && !dryRun) await db.write((tx) => writeNote(tx, key, JSON.stringify(position)));
    if (count === 0 && strict) result.warnings.push('The query gave no rows.');
    return { ...result, cursor: position };
  } finally {
    await bytes.close();
  }
}
