import { and, eq, sql } from 'drizzle-orm';
import { hasRows, type Session } from '../database.js';
import { lockLedger } from '../ledger/transitions.js';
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

export interface Departure {
  readonly userId: number;
  /** The folded address that they leave. */
  readonly from: string;
}

/** An address remembers its last user, and the campaigns that went to it. */
export async function recordDepartures(tx: Session, departures: readonly Departure[]): Promise<void> {
  if (departures.length === 0) return;
  const { formerAddresses, deliveries, mailedAddresses } = tx.tables;
  const rows = departures.map(({ userId, from }) => ({ email_key: from, user_id: userId }));
  await tx.insertMany(formerAddresses, rows, 'on conflict (email_key) do update set user_id = excluded.user_id');
  // A claim that has read the old address must be among the deliveries.
  await lockLedger(tx);
  await tx.run(sql`
    insert into ${mailedAddresses} (email_key, campaign_id, mailed_at, send_id, user_id)
    select former.email_key, mail.campaign_id, mail.sent_at, mail.send_id, mail.user_id
    from ${formerAddresses} as former join ${deliveries} as mail on mail.user_id = former.user_id and mail.sent_at is not null
    where ${tx.dialect.among(
      sql`former.email_key`,
      rows.map(({ email_key }) => email_key),
    )} and not exists (
      select 1 from ${mailedAddresses} as known
      where known.user_id = mail.user_id and known.campaign_id = mail.campaign_id and known.mailed_at = mail.sent_at)
    on conflict do nothing`);
}

/** The earlier addresses at which a user got a campaign. */
export async function findMailedAddresses(
  { orm, tables }: Session,
  userId: number,
  campaignId: number,
): Promise<string[]> {
  const { user_id, campaign_id, email_key } = tables.mailedAddresses;
  const rows = await orm
    .select({ email_key })
    .from(tables.mailedAddresses)
    .where(and(eq(user_id, userId), eq(campaign_id, campaignId)));
  return [...new Set(rows.map((row) => row.email_key))];
}

export async function listFormerAddresses(
  { orm, tables: { formerAddresses } }: Session,
  userId: number,
): Promise<string[]> {
  return (await orm.select().from(formerAddresses).where(eq(formerAddresses.user_id, userId))).map(
    ({ email_key }) => email_key,
  );
}
