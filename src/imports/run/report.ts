import type { ColumnType } from '../columns/profile.js';
import type { Table } from '../columns/table.js';
import type { TableSpec } from '../columns/titles.js';
import type { Rejection } from './rejects.js';

export interface Tally {
  created: number;
  updated: number;
  unchanged: number;
}

export interface ColumnReport {
  readonly column: string;
  /** A field, an attribute or a property. Null if the column is not stored. */
  readonly storedAs: string | null;
  readonly type: ColumnType | null;
  readonly note: string | null;
}

export interface FileReport {
  readonly file: string;
  readonly format: string;
  /** The product whose export it was taken for. */
  readonly recognised: string | null;
  readonly rows: number;
  readonly columns: ColumnReport[];
}

/** A dry run stores nothing, so of its figures only `rejected` and `held` can be above 0. */
export interface ImportResult extends Tally {
  /** What `imports undo` takes. Null for a dry run, and for a sync that changed nothing. */
  readonly id: number | null;
  /** Users who get no mail because it is unclear whether they may. */
  readonly held: number;
  readonly dryRun: boolean;
  readonly rejected: number;
  /** The first few. */
  readonly rejections: Rejection[];
  /** The file that lists them all. */
  readonly rejectsFile: string | null;
  readonly files: FileReport[];
  readonly warnings: string[];
}

const NOTES = {
  secret: 'dropped: it looks like a secret',
  ignored: 'ignored',
  bag: 'each of its keys',
  field: null,
  other: null,
};

/** `notes` are by column index. */
export function reportOn(
  { source, vendor, rows, columns }: Table,
  spec: TableSpec,
  notes: ReadonlyMap<number, string>,
): FileReport {
  const shown = columns.filter(({ title, profile }) => title !== '' || profile.values > 0);
  return {
    file: source.name,
    format: source.format,
    recognised: vendor?.name ?? null,
    rows,
    columns: shown.map(({ title, kind, name, index, profile }) => ({
      column: title,
      storedAs: { field: name, other: `${spec.others}${name}`, bag: `${spec.others}*`, secret: null, ignored: null }[
        kind
      ],
      type: kind === 'field' || kind === 'other' ? profile.type : null,
      note: notes.get(index) ?? NOTES[kind],
    })),
  };
}
