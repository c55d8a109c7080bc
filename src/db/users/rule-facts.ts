import { and, eq, isNotNull } from 'drizzle-orm';
import type { UserFacts } from '../../segments/user.js';
import type { Session } from '../database.js';
import { appUsersOf } from './open-source.js';
import type { User } from './user-row.js';

/** All that rules can read about one user. */
export async function readFacts(
  tx: Session,
  user: User,
): Promise<User & Required<Pick<UserFacts, 'events' | 'history'>>> {
  const [{ orm, tables }, app] = [tx, await appUsersOf(tx)];
  const mapped = app ? await (await import('../app-tables/find-in-app.js')).readAppEvents(tx, app, user) : [];
  const { events, history, deliveries, campaigns } = tables;
  const happened = await orm
    .select({ type: events.type, at: events.at, properties: events.properties })
    .from(events)
    .where(eq(events.user_id, user.id));
  const imported = await orm.select().from(history).where(eq(history.user_id, user.id));
  const delivered = await orm
    .select({ campaign: campaigns.name, campaign_type: deliveries.campaign_type, sent_at: deliveries.sent_at })
    .from(deliveries)
    .innerJoin(campaigns, eq(campaigns.id, deliveries.campaign_id))
    .where(and(eq(deliveries.user_id, user.id), isNotNull(deliveries.sent_at)));
  return {
    ...user,
    events: [...mapped, ...happened],
    history: [...imported, ...delivered.map((mail) => ({ ...mail, sent_at: mail.sent_at! }))],
  };
}
