import { parseBoolean, parseNumber, textOf } from '../segments/readings.js';
import { isTime } from '../segments/time.js';
import { isMissing } from './values.js';

export type ColumnType = 'text' | 'number' | 'boolean' | 'date';

/** Finds the one type that fits a whole column, so that `10001` stays text beside `01234`. */
export class ColumnProfile {
  private values = 0;
  private numbers = 0;
  private booleans = 0;
  private dates = 0;

  observe(cell: unknown): void {
    if (isMissing(cell)) return;
    const text = textOf(cell).trim();
    // A type is tried only while every value so far has had it.
    if (this.numbers === this.values && parseNumber(text) !== undefined) this.numbers += 1;
    if (this.booleans === this.values && parseBoolean(text) !== undefined) this.booleans += 1;
    if (this.dates === this.values && isTime(text)) this.dates += 1;
    this.values += 1;
  }

  get type(): ColumnType {
    if (this.values === 0) return 'text';
    if (this.numbers === this.values) return 'number';
    if (this.booleans === this.values) return 'boolean';
    return this.dates === this.values ? 'date' : 'text';
  }

  read(cell: unknown): unknown {
    if (typeof cell !== 'string' || isMissing(cell)) return cell;
    if (this.type === 'number') return parseNumber(cell.trim());
    return this.type === 'boolean' ? parseBoolean(cell.trim()) : cell;
  }
}
