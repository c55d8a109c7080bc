// A report as tables of text, for the terminal and the dashboard alike.
import { MEASURES, type Tally } from '../../db/reports/campaign-results.js';
import type { Goal } from '../../db/reports/goal-events.js';
import { formatNumber, percent } from '../../words.js';
import { MAILED, type Comparison, type ReportRow } from './arms.js';
import type { CampaignReport } from './report.js';
import type { Revenue, RevenueComparison } from './revenue.js';

export interface ReportTable {
  readonly title: string;
  readonly head: string[];
  readonly rows: (string | number)[][];
}

function decimal(value: number, digits = 2): string {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return `${value < 0 ? '−' : ''}${Math.abs(value).toLocaleString('en-US', options)}`;
}

function comparisonRow(
  { arm, base, lift, interval, pValue, verdict }: Comparison | RevenueComparison,
  figures: readonly string[],
  digits?: number,
): string[] {
  const signed = (value: number): string => `${value < 0 ? '' : '+'}${decimal(value, digits)}`;
  const p = pValue < 0.001 ? '<0.001' : pValue.toFixed(3);
  return [`${arm} against ${base}`, ...figures, signed(lift), interval.map(signed).join(' to '), p, verdict];
}

const LIFT_TITLES = ['base', 'lift', '95% interval', 'p', 'verdict'];

export function liftTable(comparisons: readonly Comparison[], goal: Goal | null): ReportTable {
  return {
    title: `Lift in ${goal ? `${goal.event} within ${goal.window}` : 'clicks'}, in points`,
    head: ['', 'rate', ...LIFT_TITLES],
    rows: comparisons.map((each) => comparisonRow(each, [`${decimal(each.rate)}%`, `${decimal(each.baseRate)}%`])),
  };
}

export function revenueTables(revenue: Revenue | null, goal: Goal | null, allName = 'all mailed'): ReportTable[] {
  if (!revenue || !goal) return [];
  const { property, arms, comparisons } = revenue;
  // Spread over all users, revenue can come to less than a cent each.
  const digits = arms.some(({ perUser }) => perUser !== 0 && Math.abs(perUser) < 0.1) ? 4 : 2;
  return [
    {
      title: `Revenue: ${property} of ${goal.event} within ${goal.window}`,
      head: ['', 'users', 'revenue', 'per user'],
      rows: arms.map(({ name, users, amount, perUser }) => [
        name === MAILED.name ? allName : name,
        users,
        decimal(amount),
        decimal(perUser, digits),
      ]),
    },
    {
      title: 'Lift in revenue per user',
      head: ['', 'per user', ...LIFT_TITLES],
      rows: comparisons.map((each) =>
        comparisonRow(each, [decimal(each.perUser, digits), decimal(each.basePerUser, digits)], digits),
      ),
    },
  ];
}

function share(tally: Tally, key: keyof Tally): string {
  const isRate = key === 'clicked' || key === 'opened' || key === 'goal';
  return formatNumber(tally[key]) + (isRate ? ` (${percent(tally[key], tally.users)})` : '');
}

export function tallyTable(title: string, rows: readonly ReportRow[], goal: Goal | null, opens: boolean): ReportTable {
  const measures = MEASURES.filter((key) => key !== 'users' && (key !== 'goal' || goal) && (key !== 'opened' || opens));
  return {
    title,
    head: ['', 'users', ...measures.map((key) => (key === 'goal' ? goal!.event : key))],
    rows: rows.map((row) => [row.name, row.users, ...measures.map((key) => share(row, key))]),
  };
}

/** Tables with no row are left out, and so are opens if none was counted. */
export function reportTables(report: CampaignReport): ReportTable[] {
  const { total, goal, variants, holdout, rollout, winner, decision, links, comparisons } = report;
  const table = (title: string, rows: readonly ReportRow[]): ReportTable =>
    tallyTable(title, rows, goal, total.opened > total.clicked);
  const after: (keyof Tally)[] = goal ? ['unsubscribed', 'goal'] : ['unsubscribed'];
  const afterTest = `then ${winner}${decision?.clear === false ? ' (no clear winner)' : ''}`;
  return [
    table('Results', [
      { name: 'all mailed', ...total },
      ...variants,
      ...(rollout ? [{ name: afterTest, ...rollout }] : []),
      ...(holdout ? [{ name: 'holdout', ...holdout }] : []),
    ]),
    liftTable(comparisons, goal),
    ...revenueTables(report.revenue, goal),
    {
      title: 'Links',
      head: ['', 'clicks', 'users', 'unsubscribed', ...(goal ? [goal.event] : [])],
      rows: links.map((link) => [link.name, link.clicks, link.users, ...after.map((key) => share(link, key))]),
    },
    table('Tiers', report.tiers),
    table('Countries', report.countries),
  ].filter(({ rows }) => rows.length > 0);
}
