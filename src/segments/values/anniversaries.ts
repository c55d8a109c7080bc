// Days are counted from 1 January 1970, by the calendar of a zone.
import { DAY, dayOf, startOfDay } from './time.js';

// Until then, every place kept its own mean time.
const FIRST_CLOCK_CHANGE = 1840;
const HALF_A_YEAR = 183 * DAY;

/** The days that have their anniversary on one day. The two ends are clock times, given as if they were UTC. */
export interface AnniversaryDays {
  /** Such as `03-08`. */
  readonly monthDays: readonly string[];
  readonly from: number;
  readonly before: number;
}

export function monthDayOf(day: number): string {
  return new Date(day * DAY).toISOString().slice(-19, -14);
}

export function anniversaryDays(day: number): AnniversaryDays {
  const standsInForLeapDay = monthDayOf(day) === '02-28' && monthDayOf(day + 1) === '03-01';
  return {
    monthDays: standsInForLeapDay ? ['02-28', '02-29'] : [monthDayOf(day)],
    from: Date.UTC(100, 0, 1),
    before: Date.UTC(new Date(day * DAY).getUTCFullYear(), 0, 1),
  };
}

/** A date column, or a `Date` made from a date, arrives as midnight in UTC. West of Greenwich that is the day before. */
export function calendarDayOf(time: number, zone: string): number {
  return time % DAY === 0 ? time / DAY : dayOf(time, zone);
}

export interface OffsetStep {
  readonly before: number;
  readonly offset: number;
}

/**
 * A zone's offsets, for a database that knows no zones. They are right only at the two ends of `day` in each year,
 * which is all that decides whether a time falls on it. The last step never ends.
 */
export function offsetsAround(day: number, zone: string): OffsetStep[] {
  const date = new Date(day * DAY);
  const endsFebruary = anniversaryDays(day).monthDays.length > 1;
  const steps: OffsetStep[] = [];
  const add = (before: number, offset: number): void => {
    if (steps.at(-1)?.offset === offset) steps.pop();
    steps.push({ before, offset });
  };
  const lastYear = Math.max(date.getUTCFullYear(), FIRST_CLOCK_CHANGE);
  for (let year = FIRST_CLOCK_CHANGE; year <= lastYear; year++) {
    const midnight = Date.UTC(year, date.getUTCMonth(), date.getUTCDate());
    const nextMidnight = endsFebruary ? Date.UTC(year, 2, 1) : midnight + DAY;
    const [start, end] = [startOfDay(midnight / DAY, zone), startOfDay(nextMidnight / DAY, zone)];
    add(Math.floor((start + end) / 2), midnight - start);
    add(year === lastYear ? Infinity : end + HALF_A_YEAR, nextMidnight - end);
  }
  return steps;
}
