// What the claim needs to know of a step besides its user.
import { eq, sql } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';
import type { Limit } from '../schema/values.js';

/** By delivery. */
export async function findEntriesOf(
  tx: Session,
  deliveryIds: readonly number[],
): Promise<Map<number, Tables['entries']['$inferSelect']>> {
  const { entries, deliveries } = tx.tables;
  const rows = await tx.orm
    .select({ deliveryId: sql<number>`${deliveries.id} + 0`.mapWith(Number), entry: entries })
    .from(deliveries)
    .innerJoin(entries, eq(entries.id, deliveries.entry_id))
    .where(tx.dialect.amongIds(deliveries.id, deliveryIds));
  return new Map(rows.map(({ deliveryId, entry }) => [deliveryId, entry]));
}

/** The first moment at which every cap has room for the user, if they get no more mail meanwhile. */
export async function whenCapsFree(tx: Session, userId: number, caps: readonly Limit[], now: number): Promise<number> {
  const { deliveries, history } = tx.tables;
  const since = now - Math.max(...caps.map(({ windowMs }) => windowMs));
  const times = await tx.rows<[number]>(sql`
    select sent_at from ${deliveries} where user_id = ${userId} and sent_at is not null and sent_at >= ${since}
    union all select sent_at from ${history} where user_id = ${userId} and sent_at between ${since} and ${now}
    order by 1 desc`);
  return Math.max(now + 1, ...caps.map(({ count, windowMs }) => (times[count - 1]?.[0] ?? -Infinity) + windowMs + 1));
}
