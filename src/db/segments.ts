import { desc, eq, inArray } from 'drizzle-orm';
import { Catalog } from '../segments/catalog.js';
import type { Session, Tables } from './database.js';

export type SegmentRow = Tables['segments']['$inferSelect'];
export type SegmentSize = Tables['segmentSizes']['$inferSelect'];

/** Held while segments, or what refers to them, change. Two changes could otherwise form a cycle between them. */
export function lockSegments(tx: Session): Promise<void> {
  return tx.lock('segments');
}

export async function listSegments({ orm, tables }: Session): Promise<SegmentRow[]> {
  return orm.select().from(tables.segments);
}

export function catalogOf(segments: readonly SegmentRow[]): Catalog {
  return new Catalog(new Map(segments.map(({ name, rule }) => [name, rule])));
}

export async function readCatalog(tx: Session): Promise<Catalog> {
  return catalogOf(await listSegments(tx));
}

export async function saveSegment({ orm, tables: { segments } }: Session, segment: SegmentRow): Promise<void> {
  await orm.insert(segments).values(segment).onConflictDoUpdate({ target: segments.name, set: segment });
}

export async function deleteSegment({ orm, tables: { segments } }: Session, name: string): Promise<void> {
  await orm.delete(segments).where(eq(segments.name, name));
}

/** Sizes that were counted under an earlier rule say nothing about the present one. */
export async function forgetSizes({ orm, tables: { segmentSizes } }: Session, names: string[]): Promise<void> {
  await orm.delete(segmentSizes).where(inArray(segmentSizes.name, names));
}

export async function recordSizes(tx: Session, sizes: readonly SegmentSize[]): Promise<void> {
  await tx.insertMany(tx.tables.segmentSizes, sizes, 'on conflict do nothing');
}

/** Newest first. */
export async function listSizes(
  { orm, tables: { segmentSizes } }: Session,
  name: string,
  limit: number,
): Promise<SegmentSize[]> {
  return orm
    .select()
    .from(segmentSizes)
    .where(eq(segmentSizes.name, name))
    .orderBy(desc(segmentSizes.counted_at))
    .limit(limit);
}
