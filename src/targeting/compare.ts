import { sql } from 'drizzle-orm';
import type { Installation } from '../db/installation.js';
import { countCombinations } from '../db/reports/analysis.js';
import { firstBlocking } from '../db/users/guards.js';
import { SegmailError } from '../errors.js';
import { prepareQuery, type AudienceQuery, type ReadOptions } from './query.js';
import { selectedRules } from './selection.js';

const MAX_SEGMENTS = 10;

export interface SegmentComparison {
  /** `only` counts the users who are in none of the others. */
  readonly segments: { name: string; matched: number; sendable: number; only: number }[];
  /** For each pair, the users who are in both. */
  readonly overlaps: { segments: [string, string]; users: number }[];
  readonly inAll: number;
  readonly inAny: number;
  readonly warnings: string[];
}

export function compareSegments(
  installation: Installation,
  names: readonly string[],
  options: ReadOptions,
): Promise<SegmentComparison> {
  if (names.length < 2 || names.length > MAX_SEGMENTS)
    throw new SegmailError('usage', `Name from 2 to ${MAX_SEGMENTS} segments.`);
  const asOf = options.asOf ?? installation.clock();
  return installation.db.read(async (tx) => {
    const queries: AudienceQuery[] = [];
    for (const segment of names)
      queries.push(await prepareQuery(installation, tx, selectedRules({ segment }), { asOf }));
    const sendable = sql`(${firstBlocking(queries[0]!.guards)} = -1)`;
    const cells = await countCombinations(tx, [sendable, ...queries.map(({ matches }) => matches)]);
    const sum = (counts: (inside: boolean[], isSendable: boolean) => boolean | undefined): number =>
      cells.reduce((total, { holds: [first, ...inside], users }) => total + (counts(inside, first!) ? users : 0), 0);
    return {
      segments: names.map((name, i) => ({
        name,
        matched: sum((inside) => inside[i]),
        sendable: sum((inside, isSendable) => inside[i] && isSendable),
        only: sum((inside) => inside.every((holds, j) => holds === (i === j))),
      })),
      overlaps: names.flatMap((a, i) =>
        names.slice(i + 1).map((b, j) => ({
          segments: [a, b] as [string, string],
          users: sum((inside) => inside[i] && inside[i + 1 + j]),
        })),
      ),
      inAll: sum((inside) => inside.every(Boolean)),
      inAny: sum((inside) => inside.some(Boolean)),
      warnings: [...new Set(queries.flatMap(({ summary }) => summary.warnings))],
    };
  });
}
