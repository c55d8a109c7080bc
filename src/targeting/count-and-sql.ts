// The simple things that can be asked about a selection.
import { sql } from 'drizzle-orm';
import type { Installation } from '../db/installation.js';
import { countAudience, type AudienceCount } from '../db/reports/count-and-list.js';
import { passesAll } from '../db/users/guards.js';
import { readAudience, type ReadOptions, type RuleSummary } from './query.js';
import type { Selection } from './selection.js';

export type SegmentCount = RuleSummary & AudienceCount;

export function countSegment(
  installation: Installation,
  selection: Selection,
  options: ReadOptions,
): Promise<SegmentCount> {
  return readAudience(installation, selection, options, ({ tx, matches, guards }) =>
    countAudience(tx, matches, guards),
  );
}

export interface SqlOptions extends ReadOptions {
  /** Adds consent and any frequency cap, as a send does. */
  readonly sendable?: boolean;
  /** Also asks the database how it would run the query. */
  readonly plan?: boolean;
}

export interface SegmentSql extends RuleSummary {
  readonly sql: string;
  readonly plan?: string[];
}

export function segmentSql(installation: Installation, selection: Selection, options: SqlOptions): Promise<SegmentSql> {
  return readAudience(installation, selection, options, async ({ tx, context: { source }, matches, guards }) => {
    const where = options.sendable ? sql`${matches}\n  and ${passesAll(guards)}` : matches;
    const query = sql`select ${source.key}, ${source.text('email')}\nfrom ${source.from}\nwhere ${where}`;
    return { sql: `${tx.dialect.print(query)};`, ...(options.plan && { plan: await tx.explain(query) }) };
  });
}
