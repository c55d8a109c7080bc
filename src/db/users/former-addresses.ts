import { eq, sql } from 'drizzle-orm';
import { hasRows, type Session } from '../database.js';
import { userColumns, type User } from './user-row.js';

/** Takes folded addresses. */
export async function findFormerOwners(tx: Session, keys: readonly string[]): Promise<{ key: string; user: User }[]> {
  const { formerAddresses, users } = tx.tables;
  if (keys.length === 0 || !(await hasRows(tx, formerAddresses))) return [];
  return tx.orm
    .select({ key: formerAddresses.email_key, user: userColumns(tx.tables) })
    .from(formerAddresses)
    .innerJoin(users, eq(users.id, formerAddresses.user_id))
    .where(tx.dialect.among(formerAddresses.email_key, keys));
}

/** Called once the users have their new addresses. A suppression follows the person, unless it was for a bounce. */
export async function recordMoves(tx: Session, moves: readonly { from: string; to: string }[]): Promise<void> {
  const { formerAddresses, users, suppressions } = tx.tables;
  for (const { from, to } of moves) {
    await tx.run(sql`
      insert into ${formerAddresses} (email_key, user_id) select cast(${from} as text), id from ${users} where email_key = ${to}
      on conflict (email_key) do update set user_id = excluded.user_id`);
    await tx.run(sql`
      insert into ${suppressions} (target, reason, detail, created_at)
      select cast(${to} as text), reason, detail, created_at from ${suppressions} where target = ${from} and reason <> 'bounce'
      on conflict do nothing`);
  }
}
