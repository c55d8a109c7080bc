const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1_000 });

/** "after 90m", or "at once". */
export function delayWords(ms: number): string {
  const [unit, size] = UNITS.find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return ms === 0 ? 'at once' : `after ${ms / size}${unit}`;
}
