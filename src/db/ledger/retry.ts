// The deliveries that a retry is about, and their move to a send with newer content.
import { sql, type SQL } from 'drizzle-orm';
import { updateSends } from '../campaigns.js';
import { only, type Session } from '../database.js';

export type RetriedState = 'failed' | 'unknown';

function retried(sendId: number, states: readonly RetriedState[]): SQL {
  return sql`state in ${states} and send_id = ${sendId}`;
}

/** The variants of a send's deliveries in these states. There is none if it has no such delivery. */
export async function retriedVariants(
  tx: Session,
  sendId: number,
  states: readonly RetriedState[],
): Promise<(string | null)[]> {
  const query = sql`select distinct variant from ${tx.tables.deliveries} where ${retried(sendId, states)}`;
  return (await tx.rows<[string | null]>(query)).flat();
}

/** A query for the ids of the users of such deliveries. */
export function retriedUsers(tx: Session, sendId: number, states: readonly RetriedState[]): SQL {
  return sql`select user_id from ${tx.tables.deliveries} where ${retried(sendId, states)}`;
}

/** `from` must have such a delivery. They keep their ids and states. It needs the ledger's lock. */
export async function moveDeliveries(
  tx: Session,
  from: number,
  to: number,
  states: readonly RetriedState[],
): Promise<void> {
  const { deliveries } = tx.tables;
  const moving = retried(from, states);
  const { first } = only(
    await tx.all<{ first: number }>(sql`select min(id) as first from ${deliveries} where ${moving}`),
  );
  await tx.run(sql`update ${deliveries} set send_id = ${to} where ${moving}`);
  await updateSends(tx, [to], { first_delivery_id: first });
}
