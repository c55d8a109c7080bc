// Some exports, such as Auth0's, put an apostrophe before all text, so that no spreadsheet takes it for a formula.
import { normalizeAddress } from '../../address.js';
import { isMissingText, unguard } from '../../csv.js';
import type { Row, Source } from './source.js';

/** Text that starts with an apostrophe of its own: `'t Hooft`, `'s-Hertogenbosch`, `'90s`, `'quoted'`. */
const SPELT_SO = /^'(?:(?:[tsnk]|tis|twas|em|til|cause)(?:[ -]|$)|\d\ds?(?: |$)|.*'$)/is;
const NOT_TEXT = /^(?:true|false|-?\d+(?:\.\d+)?)$/i;

/** An apostrophe that `unguard` takes off later is left to it, or the cell would lose two. */
function hasSpareApostrophe(cell: unknown): cell is string {
  return typeof cell === 'string' && cell.startsWith("'") && unguard(cell) === cell;
}

class ColumnSigns {
  /** Whether no text so far has lacked an apostrophe. */
  unbroken = true;
  hasAny = false;
  /** One name may start with an apostrophe. Two different ones and no other, or an address, hardly do. */
  convincing = false;
  private first: string | undefined;

  observe(cell: unknown): void {
    if (!this.unbroken || typeof cell !== 'string') return;
    if (!cell.startsWith("'")) this.unbroken = isMissingText(cell.trim()) || NOT_TEXT.test(cell);
    if (!hasSpareApostrophe(cell)) return;
    this.hasAny = true;
    if (this.convincing || SPELT_SO.test(cell)) return;
    this.convincing = (this.first ??= cell) !== cell || normalizeAddress(cell.slice(1)) !== undefined;
  }
}

/** A file whose first rows show no such column is not read any further here. */
async function markedColumns(source: Source): Promise<number[]> {
  const columns = source.header.map(() => new ColumnSigns());
  for await (const { rows } of source.batches()) {
    for (const { cells, problem } of rows) if (!problem) columns.forEach((signs, at) => signs.observe(cells[at]));
    if (rows.length > 0 && !columns.some(({ unbroken, hasAny }) => unbroken && hasAny)) return [];
  }
  if (!columns.some(({ unbroken, convincing }) => unbroken && convincing)) return [];
  return columns.flatMap(({ unbroken, hasAny }, index) => (unbroken && hasAny ? [index] : []));
}

/** Takes the apostrophe off in each column that has one before all its text, if `mayChange` allows it for the title. */
export async function withoutApostrophes(source: Source, mayChange: (title: string) => boolean): Promise<Source> {
  const isOwnExport = ['unsubscribed_types', 'suppressed'].every((title) => source.header.includes(title));
  const found = isOwnExport ? [] : await markedColumns(source);
  const marked = new Set(found.filter((index) => mayChange(source.header[index]!)));
  if (marked.size === 0) return source;
  const bare = (row: Row): Row => ({
    ...row,
    cells: row.cells.map((cell, index) => (marked.has(index) && hasSpareApostrophe(cell) ? cell.slice(1) : cell)),
  });
  return {
    ...source,
    format: `${source.format}, leading apostrophes taken off`,
    async *batches() {
      for await (const { rows, bytesRead } of source.batches()) yield { rows: rows.map(bare), bytesRead };
    },
  };
}
