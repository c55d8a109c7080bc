import { openDatabase } from '../../src/db/engines/open.js';
import { open } from './installation.js';
import { emptyDatabase } from './services.js';

/** An installation with the users `u1` (Ann) and `u2` (Bo), and a view of its events. */
export async function withAnnAndBo(kind = 'sqlite', options = {}) {
  const db = await emptyDatabase(kind);
  const segmail = open({ db, ...options });
  await segmail.users.upsert([
    { external_id: 'u1', email: 'ann@example.com' },
    { external_id: 'u2', email: 'bo@example.com' },
  ]);
  async function stored() {
    const database = openDatabase(db);
    const read = database.read(async ({ orm, tables: { events, users } }) => {
      const names = new Map((await orm.select().from(users)).map(({ id, external_id }) => [id, external_id]));
      const rows = await orm.select().from(events).orderBy(events.at, events.type, events.user_id, events.fingerprint);
      return rows.map((row) => ({ ...row, user: names.get(row.user_id), at: row.at.toISOString() }));
    });
    return read.finally(database.close);
  }
  return { segmail, stored };
}
