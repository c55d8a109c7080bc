// What every importer does. A file is read twice: once to check it and type its columns, before anything is
// written, and once to store it, in many transactions, so that a running send gets its turns at the database.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { listLiveWorkers } from '../db/workers.js';
import { SegmailError } from '../errors.js';
import { keyTitles } from './columns/mapping.js';
import { readTable, type Table, type TableOptions } from './columns/table.js';
import type { TableSpec } from './columns/titles.js';
import { Bytes } from './files/bytes.js';
import { openSource } from './files/open-source.js';
import type { Row, Source, SourceOptions } from './files/source.js';
import { reportOn, type ImportResult, type Tally } from './import-report.js';
import { Rejects } from './rejects.js';
import { invalid } from './values.js';

export interface ImportOptions extends TableOptions, SourceOptions {
  /** Reports how the columns would be read, and stores nothing. */
  readonly dryRun?: boolean;
  /** Where to list the rejected rows. */
  readonly rejects?: string;
}

/** Reads and stores the rows of one file. */
export interface TableImport<T> {
  /** Throws `invalid(…)` to reject the row. */
  convert(row: Row): T;
  /** Reports an item that cannot be stored by its index. `unreadable` are the rows that `convert` rejected. */
  store(tx: Session, items: T[], reject: (index: number, reason: string) => void, unreadable: Row[]): Promise<Tally>;
  /** What the report says of a column, by its index. */
  readonly notes?: ReadonlyMap<number, string>;
  /** Asked after the last row. */
  warnings?(): string[];
}

export interface Importer<T> {
  readonly spec: TableSpec;
  /** The tables that grow. */
  readonly fills: readonly ('users' | 'events' | 'history' | 'suppressions')[];
  begin(table: Table): TableImport<T>;
}

// Rows are converted and stored a few at a time, so that they are garbage before the collector has to move them.
// A commit rewrites every page of an index that it has touched, so many such batches share one.
const BATCH_ROWS = 250;
const TRANSACTION_MS = 1_000;
// Longer than the wait between two tries of a process that wants to write.
const GAP_MS = 15;
const ROWS_WORTH_ANALYZING = 5_000;

class Run<T> {
  readonly tally: Tally = { created: 0, updated: 0, unchanged: 0 };
  private usable = 0;

  constructor(
    private readonly installation: Installation,
    private readonly options: ImportOptions,
    readonly rejects: Rejects,
  ) {}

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
    return this.usable;
  }

  private async *batchesOf(source: Source): AsyncGenerator<Row[]> {
    const waiting: Row[] = [];
    for await (const { rows, bytesRead } of source.batches()) {
      for (const row of rows) if (waiting.push(row) === BATCH_ROWS) yield waiting.splice(0);
      this.options.onProgress?.({
        task: `Importing ${source.name}`,
        done: bytesRead,
        total: source.bytes,
        unit: 'bytes',
      });
    }
    if (waiting.length > 0) yield waiting;
  }

  /** While a worker runs, an import takes small steps and rests as long as each took. Returns whether rows are left. */
  private async transact(step: (tx: Session) => Promise<boolean>): Promise<boolean> {
    let [started, sending, more] = [0, false, true];
    await this.installation.db.write(async (tx) => {
      started = performance.now();
      sending = (await listLiveWorkers(tx)).length > 0;
      do more = await step(tx);
      while (more && !sending && performance.now() - started < TRANSACTION_MS);
    });
    if (more) await sleep(sending ? performance.now() - started : GAP_MS);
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
    const tally =
      tx && (await reader.store(tx, items, (index, reason) => reasons.set(read[index]!, reason), unreadable));
    for (const key of ['created', 'updated', 'unchanged'] as const) this.tally[key] += tally?.[key] ?? 0;
    for (const [{ line }, reason] of [...reasons].sort(([a], [b]) => a.line - b.line))
      this.rejects.add({ file, line, reason });
    this.usable += rows.length - reasons.size;
  }
}

/** With `strict`, a source that has no usable row is an error. */
export async function importSources<T>(
  installation: Installation,
  sources: readonly Source[],
  importer: Importer<T>,
  options: ImportOptions,
  strict = true,
): Promise<ImportResult> {
  const tables: Table[] = [];
  for (const source of sources) tables.push(await readTable(source, importer.spec, options));
  const empty = strict && tables.find(({ rows }) => rows === 0);
  if (empty) throw invalid(`${empty.source.name} has no usable row. It ends after the header.`);

  const rejects = new Rejects(options.dryRun ? undefined : options.rejects);
  const run = new Run<T>(installation, options, rejects);
  const result: Pick<ImportResult, 'files' | 'warnings'> = { files: [], warnings: [] };
  try {
    for (const table of tables) {
      const { source, columns, misfits } = table;
      const reader = importer.begin(table);
      if ((await run.load(table, reader)) === 0 && strict) {
        const first = rejects.first.find(({ file }) => file === source.name);
        throw invalid(`${source.name} has no usable row.${first ? ` Line ${first.line}: ${first.reason}.` : ''}`);
      }
      const secrets = columns.filter(({ kind }) => kind === 'secret').map(({ title }) => title);
      const dropped =
        secrets.length > 0 ? [`Dropped ${secrets.join(', ')}: segmail never stores passwords or tokens.`] : [];
      result.files.push(reportOn(table, importer.spec, reader.notes ?? new Map()));
      result.warnings.push(...(source.warnings ?? []), ...dropped, ...misfits.warnings, ...(reader.warnings?.() ?? []));
    }
  } finally {
    rejects.close();
  }
  if (run.tally.created >= ROWS_WORTH_ANALYZING) {
    for (const name of importer.fills) await installation.db.write((tx) => tx.analyze(tx.tables[name]));
  }
  const warnings = [...new Set([...result.warnings, ...(rejects.problem ? [rejects.problem] : [])])];
  const { count: rejected, first: rejections, file: rejectsFile } = rejects;
  return {
    ...run.tally,
    rejected,
    dryRun: options.dryRun === true,
    rejections,
    rejectsFile,
    files: result.files,
    warnings,
  };
}

export async function importFiles<T>(
  installation: Installation,
  paths: readonly string[],
  importer: Importer<T>,
  options: ImportOptions,
): Promise<ImportResult> {
  const opened: Bytes[] = [];
  try {
    const sources: Source[] = [];
    for (const path of paths) {
      opened.push(await Bytes.open(path));
      sources.push(await openSource(opened.at(-1)!, options, keyTitles(importer.spec, options.map)));
    }
    return await importSources(installation, sources, importer, options);
  } finally {
    for (const bytes of opened) await bytes.close();
  }
}
