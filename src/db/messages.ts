// The ids of calls that were taken in, so that one which is sent again counts once.
import { lt } from 'drizzle-orm';
import { DAY } from '../segments/values/time.js';
import type { Session } from './database.js';

const KEPT_DAYS = 30;

export async function findSeenMessages(
  { orm, tables: { messages }, dialect }: Session,
  ids: readonly string[],
): Promise<Set<string>> {
  const rows = await orm.select({ id: messages.id }).from(messages).where(dialect.among(messages.id, ids));
  return new Set(rows.map(({ id }) => id));
}

export async function rememberMessages(tx: Session, ids: readonly string[], at: Date): Promise<void> {
  const { messages } = tx.tables;
  await tx.orm.delete(messages).where(lt(messages.at, new Date(at.getTime() - KEPT_DAYS * DAY)));
  await tx.insertMany(
    messages,
    ids.map((id) => ({ id, at })),
    'on conflict do nothing',
  );
}
