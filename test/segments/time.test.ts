import { expect, test } from 'vitest';
import { parseTime, spanOf } from '../../src/segments/values/time.js';

test.each([
  ['2025-11-02 01:30', 'America/New_York', '2025-11-02T06:30Z'],
  ['2025-04-06 02:30', 'Australia/Sydney', '2025-04-05T16:30Z'],
  ['2026-03-08 02:30', 'America/New_York', '2026-03-08T07:30Z'],
])('%s in %s, as the clocks change, is %s in any season', (text, zone, instant) => {
  expect(parseTime(text, zone)).toBe(Date.parse(instant));
});

test.each([
  ['2025-11-02', '2025-11-02T04:00Z', '2025-11-03T05:00Z'],
  ['2025-03-09', '2025-03-09T05:00Z', '2025-03-10T04:00Z'],
])('%s is a whole day in Havana, where the clocks change at midnight', (day, first, next) => {
  expect(spanOf(day, 'America/Havana')).toEqual([Date.parse(first), Date.parse(next) - 1]);
});
