// Where a sync has got to in its cursor column.
import { compareText } from '../../segments/values/fold.js';
import { textOf } from '../../segments/values/readings.js';
import { parseTime } from '../../segments/values/time.js';

// A transaction that commits late writes a time that the cursor has already passed.
const LOOK_BACK_MS = 5 * 60_000;

export type Position = string | number;

export function positionOf(value: unknown): Position | null {
  return value === null || value === undefined ? null : typeof value === 'number' ? value : textOf(value);
}

/** A time goes back a little, in the form that it came in. Reading a row twice changes nothing. */
export function startFrom(position: Position): Position {
  const time =
    typeof position === 'string' && position.length >= 19 ? parseTime(position.slice(0, 19), 'UTC') : undefined;
  if (time === undefined) return position;
  const text = String(position);
  return new Date(time - LOOK_BACK_MS).toISOString().slice(0, 19).replace('T', text.charAt(10)) + text.slice(19);
}

function numberOf(position: Position): number | undefined {
  return typeof position === 'number' ? position : /^-?\d+(?:\.\d+)?$/.test(position) ? Number(position) : undefined;
}

export function earlierOf(a: Position, b: Position): Position {
  const [x, y] = [numberOf(a), numberOf(b)];
  return (x !== undefined && y !== undefined ? x - y : compareText(String(a), String(b))) <= 0 ? a : b;
}

/** A cursor that stood at a time which is still to come would pass over every change until then. */
export function isAhead(position: Position, now: number): boolean {
  return typeof position === 'string' && (parseTime(position, 'UTC') ?? 0) > now;
}

/** A number that grows as the position does, if it is one or is a time. No row has changed later than now. */
export function rankOf(position: Position | null, now: number): number | null {
  if (position === null) return null;
  const time = typeof position === 'string' ? parseTime(position, 'UTC') : undefined;
  const rank = time === undefined ? numberOf(position) : Math.min(time, now);
  return rank !== undefined && Math.abs(rank) <= Number.MAX_SAFE_INTEGER ? Math.floor(rank) : null;
}
