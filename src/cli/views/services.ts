import type { CopyResult } from '../../db/copy.js';
import type { Diagnosis } from '../../doctor/diagnose.js';
import { formatNumber } from '../../words.js';
import type { Outcomes } from '../../worker/send-worker.js';
import { safe } from '../terminal.js';
import { paragraphs, table } from './layout.js';

const MARKS = { ok: '✓', warning: '!', failed: '✗' };

export function diagnosis({ checks }: Diagnosis): string {
  return table(checks.map(({ name, status, detail }) => [MARKS[status], name.replace('_url', ' URL'), detail]));
}

export function outcomes(result: Outcomes): string {
  return `Stopped: ${Object.entries(result)
    .map(([outcome, count]) => `${formatNumber(count)} ${outcome}`)
    .join(', ')}.`;
}

export function copied({ to, rows }: CopyResult): string {
  return paragraphs(
    table(Object.entries(rows)),
    `Copied to ${safe(to)}. Point SEGMAIL_DB there before you start anything.`,
  );
}
