import { normalizeAddress } from '../../address.js';
import { SegmailError } from '../../errors.js';
import { readTable, type Table, type TableOptions } from '../columns/table.js';
import type { TableSpec } from '../columns/titles.js';
import type { Source } from '../files/source.js';
import { layoutOf, refusalOf, type Layout } from './layout.js';
import { readContents, withKeysAsColumns, type Contents } from './nested-keys.js';

const SAMPLE_ROWS = 1_000;

export interface LaidOut {
  readonly table: Table;
  readonly layout: Layout;
}

/** The first rows nearly always show the layout. Only where they do not is the file read an extra time. */
export async function readLayout(source: Source, spec: TableSpec, options: TableOptions): Promise<LaidOut> {
  const layoutBy = (contents: Contents): Layout => layoutOf(source.header, contents, spec, options.map ?? {});
  async function read(layout: Layout): Promise<LaidOut> {
    // An export of orders has no type, since all its rows are orders.
    const required = spec.required.filter(([name]) => !(name === 'type' && layout.product));
    const lifted = withKeysAsColumns(source, layout.lifted);
    return { layout, table: await readTable(lifted, { ...spec, required }, { ...options, map: layout.map }) };
  }

  const sample = await readContents(source, SAMPLE_ROWS);
  const likely = layoutBy(sample);
  const isLikely = (layout: Layout): boolean => JSON.stringify(layout) === JSON.stringify(likely);
  let failure: SegmailError | undefined;
  if (!refusalOf(source, sample, likely)) {
    try {
      const result = await read(likely);
      if (isLikely(layoutBy(sample))) return result;
    } catch (error) {
      if (!(error instanceof SegmailError)) throw error;
      failure = error;
    }
  }

  const contents = await readContents(source, Infinity);
  const layout = layoutBy(contents);
  if (failure && isLikely(layout)) throw failure;
  // `readTable` has better words for a file that has no header.
  const hasHeader = source.header.length > 0 && !source.header.some((title) => normalizeAddress(title));
  const refusal = hasHeader ? refusalOf(source, contents, layout) : undefined;
  if (refusal) throw refusal;
  return read(layout);
}
