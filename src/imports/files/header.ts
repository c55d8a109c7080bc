// Finding the header in a grid of cells, under any title.
import { normalizeAddress, normalizeDomain } from '../../address.js';
import { textOf } from '../../segments/values/readings.js';
import { plural } from '../../words.js';
import type { IsKeyTitle, Row } from './source.js';

export const ROWS_TO_LOOK_AT = 30;

export interface Header {
  readonly titles: string[];
  /** Rows on this line or before it are no data. */
  readonly line: number;
  /** Whether it was found by a title that the importer knows. */
  readonly certain: boolean;
}

export function isBlank(cells: readonly unknown[]): boolean {
  return cells.every((cell) => textOf(cell).trim() === '');
}

function holdsAddress({ cells }: Row): boolean {
  return cells.some((cell) => normalizeAddress(textOf(cell)) !== undefined);
}

function filled({ cells }: Row): number {
  return cells.filter((cell) => textOf(cell).trim() !== '').length;
}

/** Takes the first rows that are not blank. */
export function findHeader(rows: readonly Row[], isKeyTitle: IsKeyTitle): Header {
  const titlesOf = ({ cells }: Row): string[] => cells.map((cell) => textOf(cell).trim());
  const named = rows.filter((row) => !holdsAddress(row) && titlesOf(row).some(isKeyTitle));
  const [first] = rows;
  if (!first) return { titles: [], line: 0, certain: false };
  const only = first.cells.length === 1 ? titlesOf(first)[0]! : '';
  if (named.length === 0 && normalizeDomain(only.replace(/^.*@/, '')) !== undefined) {
    return { titles: ['email'], line: 0, certain: false };
  }
  const firstData = rows.findIndex(holdsAddress);
  const candidates = named.length > 0 ? named : rows.slice(0, Math.max(1, firstData));
  // A later row can name a key too, as a row whose channel is "email" does. It is never the wider one.
  const widest = candidates.reduce((best, row) =>
    filled(row) > filled(best) && (firstData < 0 || row.line < rows[firstData]!.line) ? row : best,
  );
  return { titles: titlesOf(widest), line: widest.line, certain: named.length > 0 };
}

/** The rows under the header, each marked if it does not fit. A separator too many at the end of a line does no harm. */
export function bodyOf(rows: readonly Row[], { titles, line }: Header): Row[] {
  const needed = titles.findLastIndex(Boolean) + 1;
  return rows
    .filter((row) => row.line > line)
    .map((row) => {
      const { length } = row.cells;
      const fits = length === titles.length || (length >= needed && isBlank(row.cells.slice(needed)));
      return fits ? row : { ...row, problem: `it has ${plural(length, 'cell')}, and the header has ${titles.length}` };
    });
}
