// What is remembered of the files and tables that are imported again and again.
import { and, eq, like, ne } from 'drizzle-orm';
import { only, type Session, type Tables } from './database.js';
import type { QueryState, SourceMapping } from './schema/consent-values.js';

export type SourceRecord = Tables['sources']['$inferSelect'];
export type SyncedQuery = Tables['syncedQueries']['$inferSelect'];

export const NO_MAPPING: SourceMapping = { stated: {}, values: {}, judged: {} };

/** The oldest first. A key starts with its kind and a space. */
export async function listSources({ orm, tables }: Session, kind: 'file' | 'table'): Promise<SourceRecord[]> {
  const { sources } = tables;
  return orm
    .select()
    .from(sources)
    .where(like(sources.key, `${kind} %`))
    .orderBy(sources.id);
}

export async function findMapping(
  { orm, tables: { sources } }: Session,
  key: string,
): Promise<SourceMapping | undefined> {
  return (await orm.select().from(sources).where(eq(sources.key, key)))[0]?.mapping;
}

export async function saveMapping({ orm, tables }: Session, key: string, mapping: SourceMapping): Promise<void> {
  const { sources } = tables;
  await orm.insert(sources).values({ key, mapping }).onConflictDoUpdate({ target: sources.key, set: { mapping } });
}

export async function findQuery({ orm, tables }: Session, key: string): Promise<SyncedQuery | undefined> {
  return (await orm.select().from(tables.syncedQueries).where(eq(tables.syncedQueries.key, key)))[0];
}

/** Finds the query, or adds it and its source. */
export async function enterQuery(tx: Session, sourceKey: string, key: string): Promise<SyncedQuery> {
  const known = await findQuery(tx, key);
  if (known) return known;
  const { sources, syncedQueries } = tx.tables;
  await tx.orm.insert(sources).values({ key: sourceKey, mapping: NO_MAPPING }).onConflictDoNothing();
  const { id } = only(await tx.orm.select().from(sources).where(eq(sources.key, sourceKey)));
  const row = { key, source_id: id, state: { readAll: true } };
  await tx.orm.insert(syncedQueries).values(row).onConflictDoNothing();
  return (await findQuery(tx, key))!;
}

export async function changeQueryState({ orm, tables }: Session, id: number, change: QueryState): Promise<void> {
  const { syncedQueries } = tables;
  const { state } = only(await orm.select().from(syncedQueries).where(eq(syncedQueries.id, id)));
  await orm
    .update(syncedQueries)
    .set({ state: { ...state, ...change } })
    .where(eq(syncedQueries.id, id));
}

/** The other queries on the same table of the app's, among them this one as it was before an edit. */
export async function listSiblingQueries({ orm, tables }: Session, { id, source_id }: SyncedQuery): Promise<number[]> {
  const { syncedQueries } = tables;
  const siblings = and(eq(syncedQueries.source_id, source_id), ne(syncedQueries.id, id));
  return (await orm.select({ id: syncedQueries.id }).from(syncedQueries).where(siblings)).map((row) => row.id);
}

/** Returns whether that import's `--map` was still remembered. */
export async function forgetMapOf(tx: Session, importId: number): Promise<boolean> {
  let forgot = false;
  for (const { key, mapping } of await tx.orm.select().from(tx.tables.sources)) {
    const titles = Object.keys(mapping.statedBy ?? {}).filter((title) => mapping.statedBy![title] === importId);
    if (titles.length === 0) continue;
    const without = <T>(record: Record<string, T> = {}): Record<string, T> =>
      Object.fromEntries(Object.entries(record).filter(([title]) => !titles.includes(title)));
    const { stated, meanings, statedBy } = mapping;
    await saveMapping(tx, key, {
      ...mapping,
      stated: without(stated),
      meanings: without(meanings),
      statedBy: without(statedBy),
    });
    forgot = true;
  }
  return forgot;
}

export async function listOtherQueries(
  { orm, tables: { syncedQueries } }: Session,
  { id }: SyncedQuery,
): Promise<SyncedQuery[]> {
  return orm.select().from(syncedQueries).where(ne(syncedQueries.id, id)).orderBy(syncedQueries.id);
}
