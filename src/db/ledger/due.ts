import { and, eq, gt, isNull, lte, notInArray, or, type SQL } from 'drizzle-orm';
import type { SendSummary } from '../campaigns.js';
import type { Session } from '../database.js';

/** A range of one send's deliveries. It is all that a job holds. */
export interface Chunk {
  readonly send: number;
  readonly first: number;
  readonly last: number;
}

export interface Due {
  readonly now: number;
  /** Recipient domains that have to wait. */
  readonly heldDomains: readonly string[];
}

/** Holds for the send's deliveries that could go now. It needs `users` joined. */
export function isDue({ tables: { deliveries, users } }: Session, sendId: number, due: Due): SQL | undefined {
  return and(
    eq(deliveries.state, 'pending'),
    eq(deliveries.send_id, sendId),
    or(isNull(deliveries.due_at), lte(deliveries.due_at, new Date(due.now))),
    due.heldDomains.length > 0 ? notInArray(users.domain_key, [...due.heldDomains]) : undefined,
  );
}

/** A send's chunks always have the same bounds, whoever asks and when. */
function chunkAround(send: SendSummary, deliveryId: number): Chunk {
  const first = deliveryId - ((deliveryId - send.first_delivery_id) % send.chunk_size);
  return { send: send.id, first, last: first + send.chunk_size - 1 };
}

/** Every chunk that holds a pending delivery. */
export async function chunksOf({ orm, tables: { deliveries } }: Session, send: SendSummary): Promise<Chunk[]> {
  const { id, state, send_id } = deliveries;
  const chunks: Chunk[] = [];
  for (;;) {
    const after = and(eq(state, 'pending'), eq(send_id, send.id), gt(id, chunks.at(-1)?.last ?? 0));
    const [next] = await orm.select({ id }).from(deliveries).where(after).orderBy(id).limit(1);
    if (next === undefined) return chunks;
    chunks.push(chunkAround(send, next.id));
  }
}

/** The first chunks that hold a due delivery. */
export async function findDueChunks(tx: Session, send: SendSummary, due: Due, limit: number): Promise<Chunk[]> {
  const { deliveries, users } = tx.tables;
  const chunks: Chunk[] = [];
  while (chunks.length < limit) {
    const [next] = await tx.orm
      .select({ id: deliveries.id })
      .from(deliveries)
      .innerJoin(users, eq(users.id, deliveries.user_id))
      .where(and(isDue(tx, send.id, due), gt(deliveries.id, chunks.at(-1)?.last ?? 0)))
      .orderBy(deliveries.id)
      .limit(1);
    if (next === undefined) break;
    chunks.push(chunkAround(send, next.id));
  }
  return chunks;
}
