import type { FileReport, ImportResult } from '../../imports/run/report.js';
import { formatNumber, plural } from '../../words.js';
import { safe } from '../terminal.js';
import { paragraphs, section, table } from './layout.js';

function mapping({ file, format, recognised, rows, columns }: FileReport): string {
  const title = `${file}: ${plural(rows, 'row')}, ${format}${recognised ? `, taken for an export of ${recognised}` : ''}`;
  return section(
    title,
    table(columns.map(({ column, storedAs, type, note }) => [column, storedAs && `→ ${storedAs}`, type, note])),
  );
}

export function importTally(result: ImportResult): string {
  const figures = (['created', 'updated', 'unchanged', 'rejected'] as const).map(
    (key) => `${formatNumber(result[key])} ${key}`,
  );
  return `${figures.join(', ')}.${result.rejectsFile ? ` The rejected rows are listed in ${safe(result.rejectsFile)}.` : ''}`;
}

export function imported(result: ImportResult): string {
  const rejections = result.rejections.map(({ file, line, reason }) => [`${file}:${line}`, reason]);
  const title = `${rejections.length < result.rejected ? 'The first of ' : ''}${plural(result.rejected, 'rejected row')}`;
  return paragraphs(
    ...result.files.map(mapping),
    rejections.length > 0 && section(title, table(rejections)),
    result.dryRun ? 'This was a dry run: nothing was stored.' : importTally(result),
  );
}
