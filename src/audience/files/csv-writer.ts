import Papa from 'papaparse';
import { textOf } from '../../segments/readings.js';

// A spreadsheet runs a cell that starts with one of these. A plain negative number is harmless. Text that already
// looks guarded is guarded again, so that reading it back takes off exactly the quote that was added.
const FORMULA = /^(?!-\d+(?:\.\d+)?$)'*[=+\-@\t\r]/;

/** One line of CSV that is safe to open in a spreadsheet. */
export function csvLine(cells: readonly unknown[]): string {
  const texts = cells.map(textOf).map((text) => (FORMULA.test(text) ? `'${text}` : text));
  return `${Papa.unparse([texts])}\n`;
}
