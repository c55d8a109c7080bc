import { openDatabase } from '../../src/db/engines/open.js';
import { insertImport } from '../../src/db/imports.js';
import { toUserChange } from '../../src/users/change.js';
import { upsertUsers } from '../../src/users/upsert.js';

/** Holds users as an import would whose `status` column has this value, however columns come to be judged. Gives its id. */
export async function holdByImport(location, emails: string[], value = 'paused') {
  const [db, now] = [openDatabase(location), new Date()];
  const said = [{ change: 'held', speaker: 'status', subject: value, detail: `status is ${value}` }] as const;
  const changes = emails.map((email) => ({ ...toUserChange({ email }, 'UTC'), said }));
  return db
    .write(async (tx) => {
      const importId = await insertImport(tx, { at: now, kind: 'users', source: 'crm.csv', query_id: null });
      await upsertUsers(tx, changes, { now, voice: { source: 'crm.csv', importId } });
      return importId;
    })
    .finally(() => db.close());
}
