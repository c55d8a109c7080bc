// The SQL that a developer would write by hand, on the same data.
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { USER_COLUMNS } from './data.js';
import { medianMs, start } from './processes.js';

export interface Shell {
  run(statement: string): Promise<unknown>;
  close(): Promise<unknown>;
}

export async function openShell(location: string): Promise<Shell> {
  if (location.startsWith('postgres')) {
    const client = new pg.Client(location);
    await client.connect();
    return { run: (statement) => client.query(statement), close: () => client.end() };
  }
  const db = new Sqlite(location);
  db.pragma('synchronous = FULL');
  return { run: async (statement) => db.exec(statement), close: async () => db.close() };
}

const CONSENTING = 'email_verified_at is not null and not is_suspended and unsubscribed_at is null';

function monthAgo(): number {
  return Date.now() - 30 * 86_400_000;
}

export function scanMs(shell: Shell): Promise<number> {
  return medianMs(5, () =>
    shell.run(`select count(*) from users where ${CONSENTING} and last_login_at >= ${monthAgo()}`),
  );
}

export async function correlatedMs(shell: Shell): Promise<number> {
  await shell.run(`create table plain_events as select user_id, type, at from events order by at;
    create index plain_events_user on plain_events (user_id); analyze plain_events`);
  const clicks = `select count(*) from plain_events where user_id = users.id and type = 'click' and at >= ${monthAgo()}`;
  const ms = await medianMs(3, () =>
    shell.run(`select count(*) from users where ${CONSENTING} and last_login_at >= ${monthAgo()} and (${clicks}) >= 3`),
  );
  await shell.run('drop table plain_events');
  return ms;
}

/** Into a table with the ledger's key and its index by state. */
export async function insertSelectMs(shell: Shell): Promise<number> {
  await shell.run(`create table plain_ledger (id integer primary key, campaign_id, user_id, send_id, state);
    create unique index plain_ledger_key on plain_ledger (campaign_id, user_id);
    create index plain_ledger_state on plain_ledger (state, send_id, id)`);
  const ms = await medianMs(1, () =>
    shell.run(
      `insert into plain_ledger (campaign_id, user_id, send_id, state) select 1, id, 1, 'pending' from users where ${CONSENTING}`,
    ),
  );
  await shell.run('drop table plain_ledger');
  return ms;
}

export async function shellImportMs(folder: string): Promise<number> {
  const schema = `pragma journal_mode = wal; create table users (${USER_COLUMNS.join()});
    create unique index users_email on users (email); create unique index users_external_id on users (external_id);`;
  const load = `.import --csv --skip 1 '${join(folder, 'users.csv')}' users`;
  return (await start('sqlite3', [join(folder, 'plain.db'), schema, load]).ended).ms;
}
