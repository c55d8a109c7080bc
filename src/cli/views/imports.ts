import type { ImportResult } from '../../audience/import-table.js';
import { formatNumber } from '../../words.js';
import { paragraphs, section, table } from './layout.js';

export function imported(label: string, result: ImportResult): string {
  const figures = (['created', 'updated', 'unchanged', 'rejected'] as const).map(
    (key) => `${formatNumber(result[key])} ${key}`,
  );
  const rejections = result.rejections.map(({ file, line, reason }) => [`${file}:${line}`, reason]);
  return paragraphs(
    rejections.length > 0 &&
      section(rejections.length < result.rejected ? 'First rejected rows' : 'Rejected rows', table(rejections)),
    `${label}: ${figures.join(', ')}.`,
  );
}
