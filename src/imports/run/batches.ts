import { setTimeout as sleep } from 'node:timers/promises';
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import { listLiveWorkers } from '../../db/workers.js';
import { SegmailError } from '../../errors.js';
import { invalid } from '../../users/values.js';
import { type Table } from '../columns/table.js';
import type { Row, Source } from '../files/source.js';
import type { ImportOptions, LateWrite, TableImport } from './importer.js';
import { Rejects } from './rejects.js';
import { type Tally } from './report.js';

// Rows are converted and stored a few at a time, so that they are garbage before the collector has to move them.
// A commit rewrites every page of an index that it has touched, so many such batches share one.
const BATCH_ROWS = 250;
const TRANSACTION_MS = 1_000;
// Longer than the wait between two tries of a process that wants to write.
const GAP_MS = 15;

/** Stores tables a transaction at a time, and counts what became of their rows. */
export class ImportRun<T> {
  readonly tally: Tally = { created: 0, updated: 0, unchanged: 0 };
  private usable = 0;

  constructor(
    private readonly installation: Installation,
    private readonly options: ImportOptions,
    readonly rejects: Rejects,
  ) {}

  private get batchRows(): number {
    return this.options.batchRows ?? BATCH_ROWS;
  }

  /** Returns how many rows could be used. */
  async load({ source }: Table, reader: TableImport<T>): Promise<number> {
    this.usable = 0;
    const batches = this.batchesOf(source);
    const step = async (tx?: Session): Promise<boolean> => {
      const batch = await batches.next();
      if (!batch.done) await this.loadBatch(source, reader, batch.value, tx);
      return !batch.done;
    };
    try {
      while (await (this.options.dryRun ? step() : this.transact(step)));
    } finally {
      await batches.return(undefined);
    }
    if (reader.late && !this.options.dryRun) await this.writeLate(source, reader.late(this.batchRows));
    return this.usable;
  }

  private async writeLate({ name }: Source, writes: Generator<LateWrite>): Promise<void> {
    let done = 0;
    const reject = (line: number, reason: string): void => {
      this.rejects.add({ file: name, line, reason });
      this.usable -= 1;
    };
    const step = async (tx: Session): Promise<boolean> => {
      const next = writes.next();
      if (next.done) return false;
      this.count(await next.value.write(tx, reject));
      this.options.onProgress?.({
        task: `Storing ${name}`,
        done: (done += next.value.rows),
        total: next.value.total,
        unit: 'rows',
      });
      return true;
    };
    try {
      while (await this.transact(step));
    } finally {
      writes.return(undefined);
    }
  }

  count(tally?: Tally): void {
    for (const key of ['created', 'updated', 'unchanged'] as const) this.tally[key] += tally?.[key] ?? 0;
  }

  private async *batchesOf(source: Source): AsyncGenerator<Row[]> {
    const waiting: Row[] = [];
    for await (const { rows, bytesRead } of source.batches()) {
      for (const row of rows) if (waiting.push(row) >= this.batchRows) yield waiting.splice(0);
      this.options.onProgress?.({
        task: `Importing ${source.name}`,
        done: bytesRead,
        total: source.bytes,
        unit: 'bytes',
      });
    }
    if (waiting.length > 0) yield waiting;
  }

  /**
   * While a worker runs or another writer waits, an import takes small steps and rests as long as each took. Returns
   * whether rows are left.
   */
  private async transact(step: (tx: Session) => Promise<boolean>): Promise<boolean> {
    let [started, sharing, more] = [0, false, true];
    await this.installation.db.write(async (tx) => {
      started = performance.now();
      sharing = (await listLiveWorkers(tx)).length > 0;
      do {
        more = await step(tx);
        sharing ||= tx.keepsOthersWaiting();
      } while (more && !sharing && performance.now() - started < TRANSACTION_MS);
    });
    if (more) await sleep(sharing ? performance.now() - started : GAP_MS);
    return more;
  }

  private async loadBatch({ name: file }: Source, reader: TableImport<T>, rows: Row[], tx?: Session): Promise<void> {
    const [read, unreadable, items]: [Row[], Row[], T[]] = [[], [], []];
    const reasons = new Map<Row, string>();
    for (const row of rows) {
      try {
        if (row.problem) throw invalid(row.problem);
        items.push(reader.convert(row));
        read.push(row);
      } catch (error) {
        if (!(error instanceof SegmailError)) throw error;
        unreadable.push(row);
        reasons.set(row, error.message);
      }
    }
    if (tx) this.count(await reader.store(tx, items, (index, reason) => reasons.set(read[index]!, reason), unreadable));
    for (const [{ line }, reason] of [...reasons].sort(([a], [b]) => a.line - b.line))
      this.rejects.add({ file, line, reason });
    this.usable += rows.length - reasons.size;
  }
}
