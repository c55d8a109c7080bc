// A report as tables of text, for the terminal and the dashboard alike.
import type { Tally } from '../../db/reports/campaign-results.js';
import { formatNumber, percent } from '../../words.js';
import type { CampaignReport, Comparison } from './report.js';

export interface ReportTable {
  readonly title: string;
  readonly head: string[];
  readonly rows: (string | number)[][];
}

function signed(points: number): string {
  return `${points < 0 ? '−' : '+'}${Math.abs(points).toFixed(2)}`;
}

function comparisonRow({ arm, base, rate, baseRate, lift, interval, pValue, verdict }: Comparison): string[] {
  const p = pValue < 0.001 ? '<0.001' : pValue.toFixed(3);
  return [
    `${arm} against ${base}`,
    `${rate.toFixed(2)}%`,
    `${baseRate.toFixed(2)}%`,
    signed(lift),
    interval.map(signed).join(' to '),
    p,
    verdict,
  ];
}

/** Tables with no row are left out, and so are opens if none was counted. */
export function reportTables(report: CampaignReport): ReportTable[] {
  const { total, goal, variants, holdout, rollout, winner, decision, links, comparisons } = report;
  const measures = (
    ['delivered', 'bounced', 'opened', 'clicked', 'unsubscribed', 'complained', 'goal'] as const
  ).filter((key) => (key !== 'goal' || goal) && (key !== 'opened' || total.opened > total.clicked));
  const titleOf = (key: keyof Tally): string => (key === 'goal' ? goal!.event : key);
  const share = (tally: Tally, key: keyof Tally): string =>
    formatNumber(tally[key]) +
    (key === 'clicked' || key === 'opened' || key === 'goal' ? ` (${percent(tally[key], tally.users)})` : '');
  const table = (title: string, rows: readonly (Tally & { name: string })[]): ReportTable => ({
    title,
    head: ['', 'users', ...measures.map(titleOf)],
    rows: rows.map((row) => [row.name, row.users, ...measures.map((key) => share(row, key))]),
  });
  const after = measures.filter((key) => key === 'unsubscribed' || key === 'goal');
  const afterTest = `then ${winner}${decision?.clear === false ? ' (no clear winner)' : ''}`;
  return [
    table('Results', [
      { name: 'all mailed', ...total },
      ...variants,
      ...(rollout ? [{ name: afterTest, ...rollout }] : []),
      ...(holdout ? [{ name: 'holdout', ...holdout }] : []),
    ]),
    {
      title: `Lift in ${goal ? `${goal.event} within ${goal.window}` : 'clicks'}, in points`,
      head: ['', 'rate', 'base', 'lift', '95% interval', 'p', 'verdict'],
      rows: comparisons.map(comparisonRow),
    },
    {
      title: 'Links',
      head: ['', 'clicks', 'users', ...after.map(titleOf)],
      rows: links.map((link) => [link.name, link.clicks, link.users, ...after.map((key) => share(link, key))]),
    },
    table('Tiers', report.tiers),
    table('Countries', report.countries),
  ].filter(({ rows }) => rows.length > 0);
}
