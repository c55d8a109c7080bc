import { parseNumber } from '../../segments/values/readings.js';
import { isTime } from '../../segments/values/time.js';
import { quote } from '../../users/values.js';
import { plural } from '../../words.js';
import { isRounded } from '../cells/numbers.js';
import type { ColumnType } from './profile.js';

const EXPLANATIONS = {
  number: 'that cannot be read as a number like the rest. Sums and comparisons with numbers take such text as missing',
  date: 'that cannot be read as a date like the rest. Comparisons with dates take such text as missing',
  rounded: 'that a spreadsheet seems to have rounded, kept as text. To get the lost digits, export the column as text',
};
type Kind = keyof typeof EXPLANATIONS;

function kindOf(text: string, type: ColumnType): Kind | undefined {
  if (isRounded(text)) return 'rounded';
  if (type === 'number') return parseNumber(text) === undefined ? type : undefined;
  return type === 'date' && !isTime(text) ? type : undefined;
}

/** Cells that stay text where a number or a date was meant. Their rows load, so only a warning can point them out. */
export class UnreadableCells {
  private readonly found = new Map<string, { title: string; kind: Kind; example: string; cells: number }>();

  /** Takes the value as it was read: `--date-order` and `--decimal` decide what fits. */
  observe({ title, type }: { title: string; type: ColumnType }, value: unknown): void {
    const kind = typeof value === 'string' ? kindOf(value, type) : undefined;
    if (kind === undefined) return;
    const key = `${kind} ${title}`;
    const known = this.found.get(key) ?? { title, kind, example: quote(value), cells: 0 };
    known.cells += 1;
    this.found.set(key, known);
  }

  get warnings(): string[] {
    return [...this.found.values()].map(
      ({ title, kind, example, cells }) =>
        `Column "${title}" has ${plural(cells, 'cell')}, such as ${example}, ${EXPLANATIONS[kind]}.`,
    );
  }
}
