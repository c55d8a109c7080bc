// The state in which each row of a synced query was last read.
import { sql } from 'drizzle-orm';
import type { Database, Session, Tables } from '../database.js';

const PAGE = 20_000;

export type RowVersion = Omit<Tables['syncedRows']['$inferSelect'], 'query_id'>;

export async function* listVersions(db: Database, queryId: number): AsyncGenerator<RowVersion[]> {
  for (let after = -1; ;) {
    const rows = await db.read((tx) =>
      tx.rows<
        [number, number, number | null, unknown]
      >(sql`select version, row_key, changed_at, stale from ${tx.tables.syncedRows}
        where query_id = ${queryId} and version > ${after} order by version limit ${PAGE}`),
    );
    if (rows.length === 0) return;
    yield rows.map(([version, row_key, changed_at, stale]) => ({
      version,
      row_key,
      changed_at,
      stale: Boolean(stale),
    }));
    after = rows.at(-1)![0];
  }
}

export async function addVersions(tx: Session, query_id: number, versions: readonly RowVersion[]): Promise<void> {
  await tx.insertMany(
    tx.tables.syncedRows,
    versions.map((version) => ({ query_id, ...version })),
    'on conflict do nothing',
  );
}

export async function dropVersions(tx: Session, queryId: number, versions: readonly number[]): Promise<void> {
  await tx.run(
    sql`delete from ${tx.tables.syncedRows} where query_id = ${queryId} and ${tx.dialect.amongIds(sql`version`, versions)}`,
  );
}
