import { between } from 'drizzle-orm';
import type { Session } from '../database.js';

/** The folded address and the seed of each user whose id is within `reach` of this one. */
export function listSeedsNear(
  { orm, tables: { users } }: Session,
  id: number,
  reach: number,
): Promise<{ address: string; seed: number }[]> {
  return orm
    .select({ address: users.email_key, seed: users.seed })
    .from(users)
    .where(between(users.id, id - reach, id + reach));
}
