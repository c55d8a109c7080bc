import type { CopyResult } from '../../db/copy.js';
import type { Diagnosis } from '../../doctor/diagnose.js';
import { formatNumber } from '../../words.js';
import type { Outcomes } from '../../worker/send-worker.js';
import { safe } from '../terminal.js';
import { paragraphs, table } from './layout.js';

const MARKS = { ok: '✓', warning: '!', failed: '✗' };

/** Not a `table`, which would cut a long finding short, and with it the statement to run. */
export function diagnosis({ checks }: Diagnosis): string {
  const width = Math.max(...checks.map(({ name }) => name.length));
  const lines = checks.map(({ name, status, detail }) => {
    const label = `${MARKS[status]}  ${name.replace('_url', ' URL').padEnd(width)}  `;
    const parts = detail.split('\n').map((part) => safe(part));
    return label + parts.join(`\n${' '.repeat(label.length)}`);
  });
  return lines.join('\n');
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
