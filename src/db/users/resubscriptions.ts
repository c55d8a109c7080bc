import { eq } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';

export type Resubscription = Omit<Tables['resubscriptions']['$inferSelect'], 'id' | 'user_id'>;

export async function recordResubscription(
  { orm, tables }: Session,
  row: Resubscription & { user_id: number },
): Promise<void> {
  await orm.insert(tables.resubscriptions).values(row);
}

export async function listResubscriptions(
  { orm, tables: { resubscriptions } }: Session,
  userId: number,
): Promise<Resubscription[]> {
  const { id, user_id, at, by, note, lifted } = resubscriptions;
  return orm.select({ at, by, note, lifted }).from(resubscriptions).where(eq(user_id, userId)).orderBy(id);
}
