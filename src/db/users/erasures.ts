import { createHmac } from 'node:crypto';
import { eq, sql } from 'drizzle-orm';
import { foldEmail } from '../../segments/values/fold.js';
import { hasRows, type Session } from '../database.js';
import { lockLedger } from '../ledger/transitions.js';
import { readIdentity } from '../meta.js';
import { deleteSuppressions } from './suppressions.js';
import type { User } from './user-row.js';
import { findUserIds } from './users.js';

/** Keyed, so that the hashes cannot be matched against a list of addresses from elsewhere. It can never change. */
async function hasher(tx: Session): Promise<(key: string) => string> {
  const { secret } = await readIdentity(tx);
  return (key) => createHmac('sha256', secret).update(`erased\n${key}`).digest('hex');
}

/** Those of the folded addresses that belong to someone who was erased. */
export async function findErased(tx: Session, keys: readonly string[]): Promise<Set<string>> {
  const { erasures } = tx.tables;
  if (keys.length === 0 || !(await hasRows(tx, erasures))) return new Set();
  const hashOf = await hasher(tx);
  const byHash = new Map(keys.map((key) => [hashOf(key), key]));
  const rows = await tx.orm
    .select()
    .from(erasures)
    .where(tx.dialect.among(erasures.hash, [...byHash.keys()]));
  return new Set(rows.map(({ hash }) => byHash.get(hash)!));
}

/** Returns how many events and deliveries went with the user. */
export async function eraseUser(
  tx: Session,
  user: User,
  erased_at: Date,
): Promise<{ events: number; deliveries: number }> {
  const { users, formerAddresses, erasures, events, history, deliveries, resubscriptions, campaigns, feedback } =
    tx.tables;
  await lockLedger(tx);
  const former = await tx.orm.select().from(formerAddresses).where(eq(formerAddresses.user_id, user.id));
  const keys = [foldEmail(user.email), ...former.map(({ email_key }) => email_key)];
  const remove = (table: unknown): Promise<number> => tx.run(sql`delete from ${table} where user_id = ${user.id}`);
  const removed = {
    events: await remove(events),
    deliveries: await tx.run(
      sql`delete from ${deliveries} where campaign_id in (select id from ${campaigns}) and user_id = ${user.id}`,
    ),
  };
  for (const table of [history, formerAddresses, resubscriptions, feedback]) await remove(table);
  await tx.orm.delete(users).where(eq(users.id, user.id));
  // A former address may be someone else's by now.
  const taken = await findUserIds(tx, keys);
  const own = keys.filter((key) => !taken.has(key));
  await deleteSuppressions(tx, own);
  await tx.orm.delete(feedback).where(tx.dialect.among(feedback.email_key, own));
  const hashOf = await hasher(tx);
  await tx.insertMany(
    erasures,
    own.map((key) => ({ hash: hashOf(key), erased_at })),
    'on conflict do nothing',
  );
  return removed;
}
