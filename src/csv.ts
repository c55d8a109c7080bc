// Cells of CSV that are safe in a spreadsheet, and that read back as they were written.
import { textOf } from './segments/values/readings.js';

// These mean "no value" in any column. `NA` is not among them: it is Namibia, and `None` and `Nan` are words and names.
const MISSING = new Set(['', 'NULL', 'null', '\\N', 'N/A', 'n/a', '#N/A', 'NaN', '(null)', '<null>']);

export function isMissingText(text: string): boolean {
  return text.length < 7 && MISSING.has(text);
}

/** A spreadsheet runs a cell that starts with one of these. A plain negative number is harmless. */
const FORMULA = /^(?!-\d+(?:\.\d+)?$)[=+\-@\t\r]/;

function needsGuard(text: string): boolean {
  if (text.startsWith("'")) return /^'\d+$/.test(text) || needsGuard(text.slice(1));
  return FORMULA.test(text) || (text !== '' && isMissingText(text));
}

/** Puts a quote before text that a spreadsheet would run, or that would be read back as missing. */
function guard(text: string): string {
  return needsGuard(text) ? `'${text}` : text;
}

/** Takes off the quote that `guard` adds, and that Shopify puts before ids and phone numbers. */
export function unguard(text: string): string {
  return text.startsWith("'") && needsGuard(text) ? text.slice(1) : text;
}

function quoted(text: string): string {
  // Semicolons and tabs too: a spreadsheet that splits on those would otherwise find a new cell, unguarded, inside.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line of CSV that is safe to open in a spreadsheet. */
export function csvLine(cells: readonly unknown[]): string {
  return `${cells.map((cell) => quoted(guard(textOf(cell)))).join(',')}\n`;
}
