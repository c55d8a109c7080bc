// To a rule, an object in a list is its JSON text.
import { withPlainSpaces } from './spaces.js';

function withSortedKeys(_: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Whether it is an object or a list, and not a single value. */
export function hasShape(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof Date);
}

/** Keys are sorted, since PostgreSQL does not keep their order. */
export function itemJson(item: object): string {
  return JSON.stringify(item, withSortedKeys);
}

function sortedIfJson(text: string): string {
  if (!/^(?:\{"|\[).*[}\]]$/s.test(text)) return text;
  try {
    const value = JSON.parse(text) as object;
    return Array.isArray(value) && value.every(hasShape) ? value.map(itemJson).join(', ') : itemJson(value);
  } catch {
    return text;
  }
}

/** The text of a rule as it is written, and as it would be stored if it were imported. Either may be in the database. */
export function spellingsOf(text: string): string[] {
  const stored = sortedIfJson(withPlainSpaces(text));
  return stored === text || stored === '' ? [text] : [text, stored];
}
