import { eq } from 'drizzle-orm';
import type { Session } from '../database.js';

/** For each of a user's traits, the time of the call that last set it. */
export async function readTraitTimes(
  { orm, tables: { traitTimes } }: Session,
  userId: number,
): Promise<Map<string, number>> {
  const [row] = await orm.select().from(traitTimes).where(eq(traitTimes.user_id, userId));
  return new Map(Object.entries(row?.times ?? {}));
}

export async function writeTraitTimes(
  { orm, tables: { traitTimes } }: Session,
  user_id: number,
  given: ReadonlyMap<string, number>,
): Promise<void> {
  const times = Object.fromEntries(given);
  await orm
    .insert(traitTimes)
    .values({ user_id, times })
    .onConflictDoUpdate({ target: traitTimes.user_id, set: { times } });
}
