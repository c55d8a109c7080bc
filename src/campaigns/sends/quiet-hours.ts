import { DateTime, type Zone } from 'luxon';
import type { QuietHours } from '../../db/schema/values.js';
import { SegmailError } from '../../errors.js';
import { zoneOf } from './zones.js';

const CLOCK = String.raw`([01]?\d|2[0-4])(?::([0-5]\d))?`;
const SPAN = new RegExp(`^${CLOCK} ?[-–] ?${CLOCK}$`);

/** Reads `21:00-08:00`, or `none`. */
export function parseQuietHours(text: string | undefined): QuietHours | undefined {
  if (text === undefined || text === 'none') return undefined;
  const [, ...parts] = SPAN.exec(text) ?? [];
  const minutes = (index: number): number => (Number(parts[index]) * 60 + Number(parts[index + 1] ?? 0)) % 1_440;
  if (parts.length > 0 && minutes(0) !== minutes(2)) return { from: minutes(0), to: minutes(2) };
  throw new SegmailError('invalid_setting', `Quiet hours are written as 21:00-08:00, or none, and not as "${text}".`);
}

function endOfQuiet({ from, to }: QuietHours, zone: Zone, now: number): number | undefined {
  const local = DateTime.fromMillis(now, { zone });
  const minute = local.hour * 60 + local.minute;
  if (!(from < to ? minute >= from && minute < to : minute >= from || minute < to)) return undefined;
  const day = minute < to ? local : local.plus({ days: 1 });
  return day.set({ hour: Math.floor(to / 60), minute: to % 60, second: 0, millisecond: 0 }).toMillis();
}

/** Gives the time until which a user in this zone is to be left in peace, if that is so now. */
export type QuietUntil = (userZone: string | null, now: number) => number | undefined;

export function quietClock(hours: QuietHours, configuredZone: string): QuietUntil {
  // Time zone arithmetic costs more than the rest of a check, and its answer holds for the minute.
  const answers = new Map<string | null, number | undefined>();
  let answeredMinute = 0;
  return (userZone, now) => {
    const minute = Math.floor(now / 60_000);
    if (minute !== answeredMinute) answers.clear();
    answeredMinute = minute;
    if (!answers.has(userZone)) answers.set(userZone, endOfQuiet(hours, zoneOf(userZone, configuredZone), now));
    return answers.get(userZone);
  };
}
