import { and, desc, eq, gte, inArray, isNotNull } from 'drizzle-orm';
import type { Session } from '../database.js';

/** Whether each of a user's last mails bounced softly for a fault of this mailbox, with no click or open since. */
export async function bouncedInARow(
  { orm, tables: { deliveries, feedback, events } }: Session,
  userId: number,
  emailKey: string,
  mails: number,
): Promise<boolean> {
  const last = await orm
    .select({ id: deliveries.id, sentAt: deliveries.sent_at })
    .from(deliveries)
    .where(and(eq(deliveries.user_id, userId), isNotNull(deliveries.sent_at)))
    .orderBy(desc(deliveries.sent_at))
    .limit(mails);
  const since = last[mails - 1]?.sentAt;
  if (!since) return false;
  const bounced = await orm
    .select({ id: feedback.delivery_id })
    .from(feedback)
    .where(and(eq(feedback.email_key, emailKey), eq(feedback.kind, 'soft'), eq(feedback.about_mailbox, true)));
  if (!last.every((mail) => bounced.some(({ id }) => id === mail.id))) return false;
  const visits = await orm
    .select({ at: events.at })
    .from(events)
    .where(and(eq(events.user_id, userId), inArray(events.type, ['click', 'open']), gte(events.at, since)))
    .limit(1);
  return visits.length === 0;
}
