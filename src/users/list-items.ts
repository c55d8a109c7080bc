// The objects in a list, such as the lines of an order, which are stored in their shape.
import type { JsonValue } from '../db/schema/values.js';
import { isSecret } from '../secret-names.js';
import { hasShape } from '../segments/values/items.js';
import { withPlainSpaces } from '../segments/values/spaces.js';

const MAX_NESTING = 8;
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** PostgreSQL's jsonb holds neither a NUL nor half a surrogate pair. */
function storable(text: string): string {
  return withPlainSpaces(text).replaceAll('\0', '').toWellFormed();
}

function withoutSecrets(key: string, value: unknown): unknown {
  return isSecret(key) ? undefined : typeof value === 'bigint' ? String(value) : value;
}

function shaped(value: JsonValue, depth: number): JsonValue {
  if (typeof value === 'string') return storable(value);
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_NESTING) return storable(JSON.stringify(value));
  if (Array.isArray(value)) return value.map((item) => shaped(item, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [storable(key), shaped(inner, depth + 1)]));
}

export function jsonWithoutSecrets(item: object): string {
  return JSON.stringify(item, withoutSecrets) ?? 'null';
}

/** What is nested too deep stays JSON text. */
export function toItem(json: string): JsonValue {
  return shaped(JSON.parse(json) as JsonValue, 1);
}

function quotedIfInexact(token: string): string {
  return /^-?\d{16,}$/.test(token) && String(Number(token)) !== token ? `"${token}"` : token;
}

/** The list, if the text is the JSON of one that holds objects or lists. A long id in it keeps its digits, as text. */
export function parseItems(text: string): unknown[] | undefined {
  if (!text.startsWith('[') || !text.endsWith(']')) return undefined;
  try {
    const list = JSON.parse(text) as unknown[];
    if (!list.some(hasShape)) return undefined;
    return /\d{16}/.test(text) ? (JSON.parse(text.replace(STRING_OR_NUMBER, quotedIfInexact)) as unknown[]) : list;
  } catch {
    return undefined;
  }
}
