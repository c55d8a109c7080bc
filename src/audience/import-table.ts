// What every importer does. A file is read twice: once to check it and type its columns, before anything is
// written, and once to store it, a batch to a transaction, so that a running send gets its turns at the database.
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { SegmailError } from '../errors.js';
import type { ProgressOptions } from '../progress.js';
import { foldName } from '../segments/fold.js';
import { ColumnProfile } from './column-type.js';
import { openSource } from './files/csv.js';
import { MAX_COLUMNS, type Row, type Source } from './files/source.js';
import { invalid } from './values.js';

export type ImportOptions = ProgressOptions;

export interface Rejection {
  readonly file: string;
  readonly line: number;
  readonly reason: string;
}

export interface Tally {
  created: number;
  updated: number;
  unchanged: number;
}

export interface ImportResult extends Tally {
  rejected: number;
  /** The first few. */
  readonly rejections: Rejection[];
  readonly warnings: string[];
}

/** A row by name: the importer's own fields, and all other columns. */
export interface NamedRow {
  readonly fields: Record<string, unknown>;
  readonly others: Record<string, unknown>;
}

export interface Importer<T> {
  readonly fields: readonly string[];
  readonly required: readonly string[];
  /** Called before each file, with the fields that it has. */
  begin?(fields: readonly string[], warnings: string[]): void;
  /** Throws `invalid(…)` to reject the row. */
  convert(row: NamedRow): T;
  /** Reports an item that cannot be stored by its index. */
  store(tx: Session, items: T[], reject: (index: number, reason: string) => void): Promise<Tally>;
}

const MAX_LISTED_REJECTIONS = 20;
const MAX_BATCH_ROWS = 2_000;

async function profileColumns(source: Source, { onProgress }: ImportOptions): Promise<ColumnProfile[]> {
  const profiles: ColumnProfile[] = [];
  for await (const { rows, bytesRead } of source.batches()) {
    if (source.header.length > MAX_COLUMNS) throw invalid(`${source.name} has more than ${MAX_COLUMNS} columns.`);
    while (profiles.length < source.header.length) profiles.push(new ColumnProfile());
    for (const row of rows) if (!row.problem) row.cells.forEach((cell, index) => profiles[index]?.observe(cell));
    onProgress?.({ task: `Checking ${source.name}`, done: bytesRead, total: source.bytes, unit: 'bytes' });
  }
  return profiles;
}

function columnNames({ name: file, header }: Source, required: readonly string[]): string[] {
  const names = header.map((title, index) => foldName(title) || `column_${index + 1}`);
  const missing = required.find((field) => !names.includes(field));
  if (missing) throw invalid(`${file} has no "${missing}" column. Its columns are: ${header.join(', ') || 'none'}.`);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw invalid(`${file} has two columns named "${repeated}". Rename or remove one.`);
  return names;
}

export async function importTables<T>(
  { db }: Installation,
  paths: readonly string[],
  importer: Importer<T>,
  options: ImportOptions,
): Promise<ImportResult> {
  const result: ImportResult = { created: 0, updated: 0, unchanged: 0, rejected: 0, rejections: [], warnings: [] };
  const files = [];
  for (const path of paths) {
    const source = await openSource(path);
    const profiles = await profileColumns(source, options);
    files.push({ source, profiles, names: columnNames(source, importer.required) });
  }

  for (const { source, profiles, names } of files) {
    let firstReason: string | undefined;
    function reject({ line }: Row, reason: string): void {
      firstReason ??= `Line ${line}: ${reason}.`;
      if (++result.rejected <= MAX_LISTED_REJECTIONS) result.rejections.push({ file: source.name, line, reason });
    }
    function convert(row: Row): { row: Row; item: T }[] {
      try {
        if (row.problem) throw invalid(row.problem);
        const named: NamedRow = { fields: {}, others: {} };
        names.forEach((name, index) => {
          if (importer.fields.includes(name)) named.fields[name] = row.cells[index];
          else named.others[name] = profiles[index]?.read(row.cells[index]);
        });
        return [{ row, item: importer.convert(named) }];
      } catch (error) {
        if (!(error instanceof SegmailError)) throw error;
        reject(row, error.message);
        return [];
      }
    }

    importer.begin?.(names, result.warnings);
    let usable = 0;
    for await (const { rows, bytesRead } of source.batches()) {
      for (let start = 0; start < rows.length; start += MAX_BATCH_ROWS) {
        const converted = rows.slice(start, start + MAX_BATCH_ROWS).flatMap(convert);
        if (converted.length === 0) continue;
        const items = converted.map(({ item }) => item);
        const tally = await db.write((tx) =>
          importer.store(tx, items, (index, reason) => reject(converted[index]!.row, reason)),
        );
        for (const key of ['created', 'updated', 'unchanged'] as const) result[key] += tally[key];
        usable += tally.created + tally.updated + tally.unchanged;
      }
      options.onProgress?.({ task: `Importing ${source.name}`, done: bytesRead, total: source.bytes, unit: 'bytes' });
    }
    if (usable === 0) throw invalid(`${source.name} has no usable row. ${firstReason ?? 'It ends after the header.'}`);
  }
  return result;
}
