// An installation that had its own users may have some with no id, or with another product's.
import { sql } from 'drizzle-orm';
import type { Session } from '../database.js';
import { lockUsers } from '../users/users.js';
import type { AppUsers } from './app-users.js';

/**
 * Gives each the id of the app's row that has their address. Until then, their no would not follow them to a new one,
 * and whoever has said no is never planned, which is when the others get their rows.
 */
export async function adoptByAddress(tx: Session, { from, address, keyText, id }: AppUsers): Promise<void> {
  const { users } = tx.tables;
  const lacksId = sql`(${users.external_id} is null or ${users.id_borrowed} is true)`;
  if ((await tx.rows(sql`select 1 from ${users} where ${lacksId} limit 1`)).length === 0) return;
  await lockUsers(tx);
  await tx.run(sql`
    update ${users} set external_id = found.app_id, external_id_key = lower(found.app_id), id_borrowed = null
    from (select ${address} as address, min(${keyText}) as app_id from ${from}
      where ${users.id} is null and ${id.sql} is not null group by 1) as found
    where ${users.email_key} = found.address and ${lacksId}`);
}
