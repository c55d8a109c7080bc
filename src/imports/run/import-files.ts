// What every importer does. A file is read twice: once to check it and type its columns, before anything is
// written, and once to store it, in many transactions, so that a running send gets its turns at the database.
import type { Installation } from '../../db/installation.js';
import { invalid } from '../../users/values.js';
import { keyTitles } from '../columns/mapping.js';
import { readTable, type Table } from '../columns/table.js';
import { Bytes } from '../files/bytes.js';
import { openSource } from '../files/open-source.js';
import type { Source } from '../files/source.js';
import { ImportRun } from './batches.js';
import type { Importer, ImportOptions } from './importer.js';
import { Rejects } from './rejects.js';
import { reportOn, type ImportResult } from './report.js';

const ROWS_WORTH_ANALYZING = 5_000;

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
  const run = new ImportRun<T>(installation, options, rejects);
  const result: Pick<ImportResult, 'files' | 'warnings'> = { files: [], warnings: [] };
  try {
    for (const table of tables) {
      const { source, columns, unreadableCells } = table;
      const reader = importer.begin(table);
      if ((await run.load(table, reader)) === 0 && strict) {
        const first = rejects.first.find(({ file }) => file === source.name);
        throw invalid(`${source.name} has no usable row.${first ? ` Line ${first.line}: ${first.reason}.` : ''}`);
      }
      const secrets = columns.filter(({ kind }) => kind === 'secret').map(({ title }) => title);
      const dropped =
        secrets.length > 0 ? [`Dropped ${secrets.join(', ')}: segmail never stores passwords or tokens.`] : [];
      result.files.push(reportOn(table, importer.spec, reader.notes ?? new Map()));
      result.warnings.push(
        ...(source.warnings ?? []),
        ...dropped,
        ...unreadableCells.warnings,
        ...(reader.warnings?.() ?? []),
      );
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
