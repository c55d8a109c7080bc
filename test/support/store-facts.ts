import { toEventData } from '../../src/imports/events/event-input.js';
import { upsertUsers } from '../../src/users/upsert.js';
import { toUserChange } from '../../src/users/change.js';
import { insertEvents, insertHistory } from '../../src/db/events/events.js';
import { openDatabase } from '../../src/db/engines/open.js';
import { open } from './installation.js';
import { emptyDatabase } from './services.js';

/** Stores users as the in-memory check reads them, with their events and history. */
export async function storeFacts(kind, users, { timezone = 'UTC' } = {}) {
  const location = await emptyDatabase(kind);
  const db = openDatabase(location);
  await db.write(async (tx) => {
    for (const [index, { events = [], history = [], ...fields }] of users.entries()) {
      await upsertUsers(tx, [toUserChange(fields, timezone)], { now: new Date() });
      const user_id = index + 1;
      await insertEvents(
        tx,
        events.map((event, fingerprint) => ({
          ...toEventData(event, event.properties, timezone),
          user_id,
          fingerprint,
        })),
      );
      await insertHistory(
        tx,
        history.map((mail) => ({
          user_id,
          campaign_type: mail.campaign_type.toLowerCase(),
          sent_at: new Date(mail.sent_at),
        })),
      );
    }
  });
  await db.close();
  return open({ db: location, timezone });
}
