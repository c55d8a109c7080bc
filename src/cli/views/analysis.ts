import type { FieldValues } from '../../db/reports/field-values.js';
import type { SegmentAnalysis } from '../../targeting/analyze.js';
import { formatNumber, percent } from '../../words.js';
import { safe } from '../terminal.js';
import { bar, cellText, paragraphs, section, table, type Cell } from './layout.js';
import { count } from './segments.js';

const MAX_BREAKDOWN_VALUES = 6;
const MAX_FIELD_VALUES = 25;
const BREAKDOWNS = ['tiers', 'activity', 'engagement', 'countries'] as const;

function funnelOf({ total, funnel, emptiedBy }: SegmentAnalysis): string {
  const rows = funnel.map(({ rule, remaining, keptOutAlone }) => [
    rule,
    bar(remaining, total),
    remaining,
    keptOutAlone,
  ]);
  const steps = table([['all users', bar(total, total), total, null], ...rows], ['', '', 'left', 'out for this alone']);
  return section('Funnel', paragraphs(steps, emptiedBy && `Nobody is left after: ${safe(emptiedBy)}`));
}

function breakdownsOf(result: SegmentAnalysis): string {
  const { matched, total, audience } = result;
  const rows = BREAKDOWNS.flatMap((name): Cell[][] => {
    const everyone: Record<string, number> = audience[name];
    const all = Object.entries<number>(result[name]).map(([value, users]) => ({
      value,
      users,
      ofAll: everyone[value] ?? 0,
    }));
    const rest = all.splice(MAX_BREAKDOWN_VALUES);
    const left = (key: 'users' | 'ofAll', whole: number): number => all.reduce((sum, row) => sum - row[key], whole);
    if (rest.length > 0) all.push({ value: 'others', users: left('users', matched), ofAll: left('ofAll', total) });
    return all.map(({ value, users, ofAll }, index) => [
      ...[index === 0 ? name : '', value, bar(users, matched)],
      ...[users, percent(users, matched), percent(ofAll, total)],
    ]);
  });
  const login = result.averageDaysSinceLogin;
  const figures = [
    `Verified: ${result.verifiedPercent}% (everyone: ${audience.verifiedPercent}%)`,
    ...(login === null
      ? []
      : [`Days since the last login, on average: ${login} (everyone: ${audience.averageDaysSinceLogin})`]),
  ];
  return section(
    'Who they are',
    paragraphs(table(rows, ['', '', '', 'users', 'share', 'everyone']), figures.join('\n')),
  );
}

function valuesOf(title: string, { users, missing, values = {}, min, max, mean }: FieldValues): string {
  const shown = Object.entries(values).slice(0, MAX_FIELD_VALUES);
  const rows = [...shown, ...(missing > 0 ? [['(no value)', missing] as const] : [])];
  const body = paragraphs(
    min !== undefined && `min ${cellText(min)}, max ${cellText(max)}, mean ${cellText(mean)}`,
    rows.length > 0 && table(rows.map(([value, some]) => [value, bar(some, users), some, percent(some, users)])),
  );
  return section(title, body || 'No user matches.');
}

export function analysis(result: SegmentAnalysis): string {
  const { matched, by, facet } = result;
  const lacking = Object.entries(result.missing).filter(([, users]) => users > 0);
  const lifted = facet?.lifted.length ? `, without ${facet.lifted.join(' and ')}` : '';
  return paragraphs(
    count(result),
    funnelOf(result),
    lacking.length > 0 && section('Users who lack a value that the rule reads', table(lacking)),
    matched > 0 && breakdownsOf(result),
    by && valuesOf(`By ${by.field}`, by),
    facet && valuesOf(`By ${facet.field}${lifted}: ${formatNumber(facet.users)} users`, facet),
  );
}
