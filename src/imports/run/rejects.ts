import { closeSync, openSync, writeSync } from 'node:fs';
import { csvLine } from '../../csv.js';
import { messageOf } from '../../errors.js';

export interface Rejection {
  readonly file: string;
  readonly line: number;
  readonly reason: string;
}

const MAX_LISTED = 20;

/** Counts rejected rows and writes them to a file, which is made only if there is one. It holds none of their cells. */
export class Rejects {
  count = 0;
  readonly first: Rejection[] = [];
  /** Why the file could not be written. That is no reason to stop an import halfway. */
  problem: string | undefined;
  private descriptor: number | undefined;

  constructor(private readonly path: string | undefined) {}

  get file(): string | null {
    return this.count > 0 && !this.problem ? (this.path ?? null) : null;
  }

  add(rejection: Rejection): void {
    if (++this.count <= MAX_LISTED) this.first.push(rejection);
    if (this.path === undefined || this.problem) return;
    try {
      if (this.descriptor === undefined)
        writeSync((this.descriptor = openSync(this.path, 'w')), csvLine(['file', 'line', 'reason']));
      writeSync(this.descriptor, csvLine([rejection.file, rejection.line, rejection.reason]));
    } catch (error) {
      this.problem = `The rejected rows could not be written (${messageOf(error)}). Name another file with --rejects.`;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}
