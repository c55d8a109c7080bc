import { csvLine } from '../../csv.js';
import type { Suppression } from '../../db/users/suppressions.js';
import { safe } from '../terminal.js';

const COLUMNS = ['target', 'reason', 'detail', 'created_at'] as const;

export async function* suppressionsCsv(suppressions: AsyncIterable<Suppression>): AsyncGenerator<string> {
  yield csvLine(COLUMNS);
  for await (const suppression of suppressions) yield csvLine(COLUMNS.map((column) => suppression[column]));
}

export async function* suppressionLines(suppressions: AsyncIterable<Suppression>): AsyncGenerator<string> {
  for await (const { target, reason, detail, created_at } of suppressions) {
    const line = [target.padEnd(40), reason.padEnd(12), created_at.toISOString().slice(0, 10), detail ?? ''].join('  ');
    yield `${safe(line).trimEnd()}\n`;
  }
}
