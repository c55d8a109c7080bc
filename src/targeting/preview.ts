import { sql } from 'drizzle-orm';
import { z } from 'zod';
import type { Installation } from '../db/installation.js';
import { countAudience, listSorted, type ListedUser, type Order } from '../db/reports/count-and-list.js';
import { readingOf } from '../db/reports/field-values.js';
import { passesAll } from '../db/users/guards.js';
import { SegmailError } from '../errors.js';
import { fieldOperandSql } from '../segments/conditions/operands.js';
import { requireField } from './check-references.js';
import type { SegmentCount } from './count-and-sql.js';
import { prepareQuery, readAudience, type AudienceQuery, type ReadOptions } from './query.js';
import { selectedRules, type Selection } from './selection.js';

const MAX_LIMIT = 10_000;
const PAGE_SIZE = 250;

export interface PreviewOptions extends ReadOptions {
  /** Default: 20. */
  readonly limit?: number;
  /** A field or `attr.NAME`, with `-` in front for descending. Users with no value come last. */
  readonly sort?: string;
  /** The `next` of the page before. */
  readonly cursor?: string;
}

export interface SegmentPreview extends SegmentCount {
  readonly users: ListedUser[];
  /** The cursor of the next page, if there is one. */
  readonly next: string | null;
}

const cursorSchema = z.tuple([z.string(), z.union([z.string(), z.number(), z.null()]), z.union([z.int(), z.string()])]);

function readCursor(cursor: string, sort: string): Order['after'] {
  try {
    const [madeFor, value, id] = cursorSchema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
    if (madeFor === sort) return { value, id };
  } catch {
    // Reported below.
  }
  throw new SegmailError('usage', 'The cursor is not one that a preview with this sort gave.');
}

async function sortKey({ tx, matches, context }: AudienceQuery, name: string): Promise<Order['key']> {
  if (name === '') return undefined;
  const field = await requireField(tx, name);
  const reading = await readingOf(tx, field, matches, context);
  const value = fieldOperandSql(field, context).value(reading);
  return reading === 'text' || reading === 'list' ? tx.dialect.byCodePoint(value) : sql`${value}`;
}

export function previewSegment(
  installation: Installation,
  selection: Selection,
  options: PreviewOptions,
): Promise<SegmentPreview> {
  const { limit = 20, sort = '', cursor } = options;
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw new SegmailError('usage', `The limit must be a whole number from 1 to ${MAX_LIMIT}.`);
  }
  const after = cursor === undefined ? undefined : readCursor(cursor, sort);
  return readAudience(installation, selection, options, async (query) => {
    const { tx, matches, guards } = query;
    const order = { key: await sortKey(query, sort.replace(/^-/, '')), descending: sort.startsWith('-'), after };
    const rows = await listSorted(tx, matches, guards, order, limit + 1);
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    return {
      ...(await countAudience(tx, matches, guards)),
      users: rows.slice(0, limit).map(({ user }) => user),
      next: last ? Buffer.from(JSON.stringify([sort, last.place.value, last.place.id])).toString('base64url') : null,
    };
  });
}

export interface IterateOptions extends ReadOptions {
  /** Leaves out those who may not be mailed. */
  readonly sendable?: boolean;
}

/** Every matching user, a page at a time. The rule and `now` are fixed at the start; the data is not. */
export async function* segmentPages(
  installation: Installation,
  selection: Selection,
  options: IterateOptions,
): AsyncGenerator<ListedUser[]> {
  const { db } = installation;
  const { matches, guards } = await db.read((tx) => prepareQuery(installation, tx, selectedRules(selection), options));
  const wanted = options.sendable ? sql`${matches} and ${passesAll(guards)}` : matches;
  let after: Order['after'];
  do {
    const page = await db.read((tx) => listSorted(tx, wanted, guards, { after }, PAGE_SIZE));
    yield page.map(({ user }) => user);
    after = page[PAGE_SIZE - 1]?.place;
  } while (after);
}
