import { and, between, eq, gt, isNull, notInArray, or, sql, type SQL } from 'drizzle-orm';
import type { SendSummary } from '../campaigns.js';
import type { Session } from '../database.js';
import { IS_LONE } from './doubts.js';
import { UNTIL_DECIDED } from './plan.js';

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
export function isDue(
  { tables: { deliveries, users } }: Session,
  sendId: number,
  now: number | SQL,
  heldDomains: readonly string[],
): SQL | undefined {
  return and(
    eq(deliveries.state, 'pending'),
    eq(deliveries.send_id, sendId),
    or(isNull(deliveries.due_at), sql`${deliveries.due_at} <= ${now}`),
    heldDomains.length > 0 ? notInArray(users.domain_key, [...heldDomains]) : undefined,
  );
}

/** A send's chunks always have the same bounds, whoever asks and when. */
function chunkAround(send: SendSummary, deliveryId: number): Chunk {
  const { first_delivery_id: origin, chunk_size: size } = send;
  const first = origin + Math.floor((deliveryId - origin) / size) * size;
  return { send: send.id, first, last: first + size - 1 };
}

/** Every chunk that holds a pending delivery with no time to wait for. */
export async function chunksOf({ orm, tables: { deliveries } }: Session, send: SendSummary): Promise<Chunk[]> {
  const { id, state, send_id, due_at } = deliveries;
  const chunks: Chunk[] = [];
  for (;;) {
    const after = and(eq(state, 'pending'), eq(send_id, send.id), isNull(due_at), gt(id, chunks.at(-1)?.last ?? 0));
    const [next] = await orm.select({ id }).from(deliveries).where(after).orderBy(id).limit(1);
    if (next === undefined) return chunks;
    chunks.push(chunkAround(send, next.id));
  }
}

/** The first chunks that hold a due delivery with an id of `from` or more. */
export async function findDueChunks(
  tx: Session,
  send: SendSummary,
  due: Due,
  limit: number,
  from = 0,
): Promise<Chunk[]> {
  const { deliveries, users } = tx.tables;
  const chunks: Chunk[] = [];
  while (chunks.length < limit) {
    const [next] = await tx.orm
      .select({ id: deliveries.id })
      .from(deliveries)
      .innerJoin(users, eq(users.id, deliveries.user_id))
      .where(and(isDue(tx, send.id, due.now, due.heldDomains), gt(deliveries.id, chunks.at(-1)?.last ?? from - 1)))
      .orderBy(deliveries.id)
      .limit(1);
    if (next === undefined) break;
    chunks.push(chunkAround(send, next.id));
  }
  return chunks;
}

/**
 * Whether the send has mail in flight, due, put off by the relay, or yet to be stored. Mail that waits for its hour does
 * not count.
 */
export async function owesNow(tx: Session, sendId: number, now: number): Promise<boolean> {
  const rows = await tx.all(sql`
    select 1 from ${tx.tables.deliveries} where state in ('pending', 'sending') and send_id = ${sendId}
      and (due_at is null or due_at <= ${now} or (reply is not null and not ${IS_LONE}))
    union all select 1 from ${tx.tables.sends}
      where id = ${sendId} and next_run_at is not null and schedule ->> 'unfinished' is not null
    limit 1`);
  return rows.length > 0;
}

/** When the send next has, or first had, something to do. Mail with no time of its own was due when it was attended to. */
export async function earliestDue(tx: Session, sendId: number): Promise<number | undefined> {
  const { deliveries, sends } = tx.tables;
  const [times] = await tx.all<Record<string, number | null>>(sql`
    select next_run_at, decide_at, (select min(coalesce(due_at, attended_at)) from ${deliveries}
      where ${deliveries.state} in ('pending', 'sending') and send_id = ${sendId}) as due_at
    from ${sends} where id = ${sendId}`);
  const earliest = Math.min(...Object.values(times ?? {}).map((time) => time ?? Infinity));
  return earliest < UNTIL_DECIDED ? earliest : undefined;
}

/** The chunk's next deliveries that could go now, and their users. */
export async function listDue(
  tx: Session,
  chunk: Chunk,
  due: Due,
  limit: number,
): Promise<{ id: number; userId: number }[]> {
  const { deliveries, users } = tx.tables;
  return tx.orm
    .select({ id: deliveries.id, userId: deliveries.user_id })
    .from(deliveries)
    .innerJoin(users, eq(users.id, deliveries.user_id))
    .where(and(isDue(tx, chunk.send, due.now, due.heldDomains), between(deliveries.id, chunk.first, chunk.last)))
    .orderBy(deliveries.id)
    .limit(limit);
}
