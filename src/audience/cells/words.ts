// How files spell "nothing", "yes" and "no".
import { textOf } from '../../segments/readings.js';

// These mean "no value" in any column. `NA` is not among them: it is Namibia, and `None` and `Nan` are words and names.
const MISSING = new Set(['', 'NULL', 'null', '\\N', 'N/A', 'n/a', '#N/A', 'NaN', '(null)', '<null>']);
const MISSING_IF_TYPED = /^(?:null|na|n\/a|none|nil|nan|nat|never|undefined|-{1,2}|[–—?]|0000-00-00.*|0001-01-01.*)$/i;

export function isMissingText(text: string): boolean {
  return text.length < 7 && MISSING.has(text);
}

/** Whether it means "no value" among numbers, dates or booleans. */
export function isMissingIfTyped(text: string): boolean {
  return isMissingText(text) || MISSING_IF_TYPED.test(text);
}

/** East Asian keyboards type `１２．５` for `12.5`. */
export function withPlainDigits(text: string): string {
  return /[０-９]/.test(text) ? text.normalize('NFKC') : text;
}

const TRUTHS = new Map([
  ...'true yes 1 1.0 y t on ja wahr oui vrai si sí sim verdadero ✓'.split(' ').map((word) => [word, true] as const),
  ...'false no 0 0.0 n f off nein falsch non faux não nee falso'.split(' ').map((word) => [word, false] as const),
]);

export function truthOf(cell: unknown): boolean | undefined {
  return typeof cell === 'boolean' ? cell : TRUTHS.get(textOf(cell).trim().toLowerCase());
}

/** A spreadsheet runs a cell that starts with one of these. A plain negative number is harmless. */
const FORMULA = /^(?!-\d+(?:\.\d+)?$)[=+\-@\t\r]/;

function needsGuard(text: string): boolean {
  if (text.startsWith("'")) return /^'\d+$/.test(text) || needsGuard(text.slice(1));
  return FORMULA.test(text) || (text !== '' && isMissingText(text));
}

/** Puts a quote before text that a spreadsheet would run, or that would be read back as missing. */
export function guard(text: string): string {
  return needsGuard(text) ? `'${text}` : text;
}

/** Takes off the quote that `guard` adds, and that Shopify puts before ids and phone numbers. */
export function unguard(text: string): string {
  return text.startsWith("'") && needsGuard(text) ? text.slice(1) : text;
}
