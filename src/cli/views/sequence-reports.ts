import { liftTable, revenueTables, tallyTable, type ReportTable } from '../../campaigns/reports/report-tables.js';
import { EXITED } from '../../sequences/decisions.js';
import type { SequenceSummary, StepFunnel } from '../../sequences/reports/funnel.js';
import type { SequenceArm } from '../../sequences/reports/outcome.js';
import type { SequenceReport, StepReport } from '../../sequences/reports/report.js';
import type { SequenceStatus } from '../../sequences/reports/status.js';
import { formatNumber, formatTime, percent } from '../../words.js';
import { safe } from '../terminal.js';
import { bar, indent, paragraphs, section, table } from './layout.js';

const ALWAYS_SHOWN = ['sent', 'skipped', 'failed'] as const;
const SHOWN_IF_ANY = ['held_out', 'unknown', 'cancelled'] as const;

export function sequenceList(summaries: readonly SequenceSummary[]): string {
  if (summaries.length === 0) return 'There is no sequence yet. Start one with "segmail sequence start FILE".';
  const rows = summaries.map(({ name, state, entered, inside, finished, exited, steps, nextAt }) => [
    ...[name, state, entered, inside, finished, exited],
    ...[steps.reduce((sent, { counts }) => sent + counts.sent, 0), nextAt],
  ]);
  return paragraphs(
    table(rows, ['name', 'state', 'entered', 'inside', 'finished', 'exited', 'sent', 'next step']),
    summaries.flatMap(({ name, reason }) => (reason ? safe(`${name}: ${reason}`) : [])).join('\n'),
  );
}

function stepName({ campaign, removed }: StepFunnel): string {
  return removed ? `${campaign} (removed)` : campaign;
}

function share(part: number, whole: number): string {
  return `${formatNumber(part)} (${percent(part, whole)})`;
}

function headline(status: SequenceStatus): string {
  const rows = (['entered', 'inside', 'finished', 'exited', 'stopped'] as const)
    .filter((key) => key !== 'stopped' || status.stopped > 0)
    .map((key) => [key, bar(status[key], status.entered), status[key]]);
  return `${safe(status.name)}: ${status.state}${status.entered > 0 ? `\n${indent(table(rows))}` : '. Nobody has entered yet.'}`;
}

function funnelTables({ steps, goal, total, holdout }: SequenceStatus): ReportTable[] {
  const states = [...ALWAYS_SHOWN, ...SHOWN_IF_ANY.filter((state) => steps.some(({ counts }) => counts[state] > 0))];
  const reasons = (key: 'exits' | 'skips'): ReportTable['rows'] =>
    steps.flatMap((step) =>
      step[key].map(({ reason, count }) => [
        stepName(step),
        count,
        reason === EXITED ? 'met the exit condition' : reason,
      ]),
    );
  const arm = (name: string, each: SequenceArm | null): ReportTable['rows'] =>
    goal && each?.users ? [[name, each.users, share(each.goal, each.users)]] : [];
  return [
    {
      title: 'Steps',
      head: [
        '',
        'waiting',
        'exited',
        ...states.map((state) => state.replace('_', ' ')),
        'clicked',
        ...(goal ? [goal.event] : []),
      ],
      rows: steps.map((step) => {
        const { sending, sent, failed, unknown } = step.counts;
        const rates = (goal ? [step.clicked, step.goal] : [step.clicked]).map((part) =>
          share(part, sending + sent + failed + unknown),
        );
        return [stepName(step), step.inside, step.exited, ...states.map((state) => step.counts[state]), ...rates];
      }),
    },
    { title: 'Exits', head: ['before', 'entries', 'why'], rows: reasons('exits') },
    { title: 'Skipped', head: ['step', 'mails', 'why'], rows: reasons('skips') },
    {
      title: `Goal: ${goal?.event} within ${goal?.window} of a user's first trigger`,
      head: ['', 'users', 'reached'],
      rows: [...arm(holdout ? 'not held out' : 'all', total), ...arm('holdout', holdout)],
    },
  ];
}

function page(status: SequenceStatus, tables: readonly ReportTable[]): string {
  const { name, state, nextAt, reason } = status;
  return paragraphs(
    headline(status),
    ...tables.filter(({ rows }) => rows.length > 0).map(({ title, head, rows }) => section(title, table(rows, head))),
    nextAt && `Next step due: ${formatTime(nextAt)}`,
    reason && safe(reason),
    state === 'paused' && `Go on with: segmail sequence resume ${safe(name)}`,
  );
}

export function sequenceStatus(status: SequenceStatus): string {
  return page(status, funnelTables(status));
}

function variantTables({ campaign, comparisons, revenue }: StepReport, { stepGoal }: SequenceReport): ReportTable[] {
  if (comparisons.length === 0) return [];
  return [liftTable(comparisons, stepGoal), ...revenueTables(revenue, stepGoal)].map((each) => ({
    ...each,
    title: `${campaign}: ${each.title}`,
  }));
}

export function sequenceReport(report: SequenceReport): string {
  const { goal, stepGoal, steps, comparisons, revenue } = report;
  const mails = steps.flatMap((step) => [
    { name: stepName(step), ...step.total },
    ...step.variants.map((variant) => ({ ...variant, name: `${step.campaign} / ${variant.name}` })),
  ]);
  return page(report, [
    ...funnelTables(report),
    liftTable(comparisons, goal),
    ...revenueTables(revenue, goal, report.holdout ? 'not held out' : 'all'),
    tallyTable(
      'Mails',
      mails.filter(({ users }) => users > 0),
      stepGoal,
      mails.some(({ opened, clicked }) => opened > clicked),
    ),
    ...steps.flatMap((step) => variantTables(step, report)),
  ]);
}
