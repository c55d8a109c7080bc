// When a calendar schedule runs.
import { CronExpressionParser } from 'cron-parser';
import { Info } from 'luxon';
import type { Calendar } from '../../db/schema/values.js';
import { messageOf, SegmailError } from '../../errors.js';
import { DAY } from '../../segments/values/time.js';
import { localInstant } from './zones.js';

const EXAMPLE = 'Give the minute, hour, day of the month, month and weekday, as in "0 9 * * MON".';
const NAMED = /^@(?:hourly|daily|weekly|monthly|yearly)$/;
// The parser draws a new random value for an H each time that it reads one.
const RANDOM = /(?<![a-z])h(?![a-z])/i;
const SAMPLED_RUNS = 12;
const MAX_LATE_MS = 3 * 3_600_000;

/**
 * Times on a clock that never changes, as if in UTC. Given the zone, the parser would run twice in a repeated hour, or
 * not at all in a skipped one, depending on when it is asked.
 */
function* clockTimes(cron: string, after: number): Generator<number, never> {
  const times = CronExpressionParser.parse(cron, { tz: 'UTC', currentDate: new Date(after) });
  for (;;) yield times.next().getTime();
}

export function runAfter({ cron, timezone }: Pick<Calendar, 'cron' | 'timezone'>, after: number): number {
  const zone = Info.normalizeZone(timezone);
  // Just after the clocks have gone forward, a run of the skipped hour may still be to come.
  const times = clockTimes(cron, after + Math.min(zone.offset(after), zone.offset(after - DAY)) * 60_000);
  for (;;) {
    const run = localInstant(new Date(times.next().value).toISOString().slice(0, -1), null, timezone);
    if (run > after) return run;
  }
}

/** Whether it is too late for any run that has come due. A mail for Monday morning should not go on Thursday night. */
export function isMissed(calendar: Calendar, dueAt: number, now: number): boolean {
  return dueAt < now - MAX_LATE_MS && runAfter(calendar, now - MAX_LATE_MS - 1) > now;
}

export function runsFrom(calendar: Calendar, first: number, count: number): Date[] {
  const runs = [first];
  while (runs.length < count) runs.push(runAfter(calendar, runs.at(-1)!));
  return runs.map((run) => new Date(run));
}

export function parseCalendar(text: string, timezone: string, now: number): Calendar {
  const fields = text.split(/\s+/).filter(Boolean);
  const cron = fields.join(' ');
  const refusal = (problem: string): SegmailError => new SegmailError('usage', `--cron "${cron}" ${problem}`);
  if (fields.length !== 5 && !NAMED.test(cron)) throw refusal(`needs five fields, in quotes. ${EXAMPLE}`);
  if (RANDOM.test(cron)) throw refusal(`has an H, which stands for no fixed time. ${EXAMPLE}`);
  try {
    const times = clockTimes(cron, now);
    const sample = Array.from({ length: SAMPLED_RUNS }, () => times.next().value);
    return { cron, timezone, gapMs: Math.min(...sample.slice(1).map((time, index) => time - sample[index]!)) };
  } catch (error) {
    const problem = messageOf(error);
    if (/explicit day of month|loop limit/.test(problem)) throw refusal('never runs: the calendar has no such day.');
    throw refusal(`cannot be read (${problem}). ${EXAMPLE}`);
  }
}
