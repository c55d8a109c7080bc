import type { SegmentAnalysis } from '../../targeting/analyze.js';
import { bar, paragraphs, percent, section, table } from './layout.js';
import { count } from './segments.js';

const MAX_VALUES = 8;

function breakdown(title: string, counts: Record<string, number>, matched: number): string {
  const rows = Object.entries(counts).slice(0, MAX_VALUES);
  return section(
    title,
    table(rows.map(([value, users]) => [value, bar(users, matched), users, percent(users, matched)])),
  );
}

export function analysis(result: SegmentAnalysis): string {
  const { total, funnel, matched, averageDaysSinceLogin, verifiedPercent } = result;
  const steps = [{ rule: 'all users', remaining: total }, ...funnel];
  const breakdowns = {
    Tier: result.tiers,
    Activity: result.activity,
    Engagement: result.engagement,
    Country: result.countries,
  };
  return paragraphs(
    count(result),
    section('Funnel', table(steps.map(({ rule, remaining }) => [rule, bar(remaining, total), remaining]))),
    ...(matched === 0 ? [] : Object.entries(breakdowns).map(([title, counts]) => breakdown(title, counts, matched))),
    matched > 0 &&
      `Verified: ${verifiedPercent}%. Days since the last login, on average: ${averageDaysSinceLogin ?? 'no logins'}.`,
  );
}
