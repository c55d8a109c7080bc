import { eq, sql, type SQL } from 'drizzle-orm';
import { insertSend, updateSends, type SendRow } from '../campaigns.js';
import { only, type Session } from '../database.js';

export type NewSend = Omit<SendRow, 'id' | 'state' | 'pause_reason' | 'first_delivery_id' | 'attended_at'>;

/** Stores a send and a pending delivery for each recipient, and returns their number. With none, it stores nothing. */
export async function planSend(tx: Session, send: NewSend, recipients: SQL): Promise<number> {
  const { users, deliveries, sends } = tx.tables;
  const start = { state: 'active', pause_reason: null, first_delivery_id: 0, attended_at: send.created_at } as const;
  const { id } = await insertSend(tx, { ...send, ...start });
  const planned = await tx.run(sql`
    insert into ${deliveries} (campaign_id, user_id, send_id, campaign_type, state)
    select cast(${send.campaign_id} as bigint), ${users.id}, cast(${id} as bigint), ${send.campaign_type}, 'pending'
    from ${users} where ${recipients} order by ${users.id}
    on conflict (campaign_id, user_id) do update
    set send_id = excluded.send_id, campaign_type = excluded.campaign_type, state = 'pending',
      due_at = null, reason = null, reply = null
    where ${deliveries.state} in ('skipped', 'cancelled', 'failed')`);
  if (planned === 0) {
    await tx.orm.delete(sends).where(eq(sends.id, id));
    return 0;
  }
  await tx.analyze(deliveries);
  const { first } = only(
    await tx.all<{ first: number }>(
      sql`select min(id) as first from ${deliveries} where state = 'pending' and send_id = ${id}`,
    ),
  );
  await updateSends(tx, [id], { first_delivery_id: first });
  return planned;
}
