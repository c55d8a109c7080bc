import { isMissingText, unguard } from '../../csv.js';
import { parseNumber, textOf } from '../../segments/values/readings.js';
import { isoDate, numericDate, type DateOrder } from '../cells/dates.js';
import { numberOf, type DecimalMark } from '../cells/numbers.js';
import { isMissingIfTyped, truthOf, withPlainDigits } from '../cells/words.js';
import type { ColumnType } from './profile.js';

export interface Reading {
  readonly type: ColumnType;
  readonly isField: boolean;
  readonly verbatim: boolean;
  readonly order: DateOrder;
  readonly mark: DecimalMark;
  /** Whether every value is a number. */
  readonly pure: boolean;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function readText(text: string, { isField }: Reading): unknown {
  if (!isField && /^\[.*\]$/s.test(text)) {
    const list = parseJson(text);
    if (Array.isArray(list) && list.every((item) => typeof item !== 'object')) return list;
  }
  return unguard(text);
}

const READERS: Record<ColumnType, (text: string, reading: Reading) => unknown> = {
  text: readText,
  list: readText,
  boolean: (text) => truthOf(text) ?? text,
  // Beside text, `1.10` may be a version. It keeps its spelling, and rules still read it as a number.
  number: (text, { mark, pure }) =>
    !pure && mark === 'point' && parseNumber(text) !== undefined
      ? text
      : (numberOf(withPlainDigits(text), mark) ?? text),
  date: (text, { order, isField }) => {
    const plain = withPlainDigits(text);
    return isoDate(plain, order) ?? (isField ? numericDate(plain) : undefined) ?? text;
  },
};

/** Null is a value that is missing, and undefined one that was not given. What does not fit the type stays text. */
export function cellReader(reading: Reading): (cell: unknown) => unknown {
  const { type, isField } = reading;
  if (reading.verbatim && (type === 'text' || type === 'list')) return (cell) => (cell === '' ? null : cell);
  const isMissing = type === 'text' || type === 'list' ? isMissingText : isMissingIfTyped;
  const read = READERS[type];
  return (cell) => {
    if (typeof cell !== 'string' && !(isField && typeof cell === 'number')) return cell;
    const text = textOf(cell).trim();
    return isMissing(text) ? null : read(text, reading);
  };
}
