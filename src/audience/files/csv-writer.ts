import { textOf } from '../../segments/readings.js';
import { guard } from '../cells/words.js';

function quoted(text: string): string {
  // Semicolons and tabs too: a spreadsheet that splits on those would otherwise find a new cell, unguarded, inside.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line of CSV that is safe to open in a spreadsheet. */
export function csvLine(cells: readonly unknown[]): string {
  return `${cells.map((cell) => quoted(guard(textOf(cell)))).join(',')}\n`;
}
