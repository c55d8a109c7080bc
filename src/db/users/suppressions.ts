import { gt } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';

export type Suppression = Tables['suppressions']['$inferSelect'];

/** The list follows from the consent log. One that is there already keeps its reason, unless the person has now asked for no mail. */
export async function insertSuppressions(tx: Session, suppressions: readonly Suppression[]): Promise<void> {
  await tx.insertMany(tx.tables.suppressions, suppressions, 'on conflict do nothing');
  const wishes = suppressions.filter(({ reason }) => reason === 'complaint' || reason === 'unsubscribed');
  await tx.insertMany(
    tx.tables.suppressions,
    [...new Map(wishes.map((row) => [row.target, row])).values()],
    `on conflict (target) do update set reason = excluded.reason, detail = excluded.detail
      where suppressions.reason in ('bounce', 'manual')`,
  );
}

export async function findSuppressions(
  { orm, tables: { suppressions }, dialect }: Session,
  targets: readonly string[],
): Promise<Suppression[]> {
  return orm.select().from(suppressions).where(dialect.among(suppressions.target, targets));
}

export async function deleteSuppressions(
  { orm, tables: { suppressions }, dialect }: Session,
  targets: readonly string[],
): Promise<void> {
  await orm.delete(suppressions).where(dialect.among(suppressions.target, targets));
}

export async function listSuppressions(
  { orm, tables: { suppressions } }: Session,
  after: string,
  limit: number,
): Promise<Suppression[]> {
  return orm
    .select()
    .from(suppressions)
    .where(gt(suppressions.target, after))
    .orderBy(suppressions.target)
    .limit(limit);
}
