// How files spell "nothing", "yes" and "no".
import { isMissingText } from '../../csv.js';
import { textOf } from '../../segments/values/readings.js';

const MISSING_IF_TYPED = /^(?:null|na|n\/a|none|nil|nan|nat|never|undefined|-{1,2}|[–—?]|0000-00-00.*|0001-01-01.*)$/i;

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
