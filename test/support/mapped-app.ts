import Sqlite from 'better-sqlite3';
import { join } from 'node:path';
import { collect, NEWS, open, SENDER } from './installation.js';
import { startRelay, type Behaviour } from './relay.js';
import { emptyDatabase, onPostgres, tempFile, tempFolder } from './services.js';

// Its tables have the names of segmail's own.
export const MAPPING = `users:
  from: users
  id: id
  email: email
  verified: confirmed
  subscribed: marketing_ok
  suspended: deleted_at is not null
  name: name
  country: country
  attributes: { seats: seats }
events:
  order:
    from: events
    user: user_id
    at: placed_at
    properties: { total: total }
`;

/** An app with the users u1@example.com, u2@… and so on, and a segmail on its tables with the campaign `news`. */
export async function mappedApp(kind, users: number, behaviour?: Behaviour, options: any = {}) {
  const appDb = kind === 'sqlite' ? join(tempFolder(), 'app.db') : await emptyDatabase(kind);
  async function execute(statements) {
    if (kind === 'sqlite') new Sqlite(appDb).exec(statements).close();
    else await onPostgres(statements, appDb);
  }
  await execute(`
    create table users (id integer primary key, email text, name text default 'Ann Secret', country text default 'Germany',
      seats integer default 1, confirmed boolean default true, marketing_ok boolean default true, deleted_at timestamp);
    create index users_email on users (email);
    create table events (user_id integer, placed_at timestamp, total numeric);
    with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${users})
    insert into users (id, email) select n, 'u' || n || '@example.com' from numbers`);
  const relay = await startRelay(behaviour, options.relay);
  const [db, config] = [
    options.db ?? (await emptyDatabase(kind)),
    tempFile('segmail.yaml', options.mapping ?? MAPPING),
  ];
  const settings = { db, appDb, config, smtpUrl: relay.url, ...options };
  const segmail = open(settings);
  await segmail.campaigns.create(NEWS);
  const env = {
    ...{ SEGMAIL_DB: db, SEGMAIL_APP_DB: appDb, SEGMAIL_CONFIG: config, SEGMAIL_SMTP_URL: relay.url },
    ...{ SEGMAIL_FROM: SENDER.from, SEGMAIL_PUBLIC_URL: SENDER.publicUrl },
    ...{ SEGMAIL_REDIS_URL: options.redisUrl, SEGMAIL_CONNECTIONS: options.connections?.toString() },
  };
  async function ledger(name = 'news') {
    const deliveries = await collect(segmail.campaigns.recipients(name));
    return Object.fromEntries(deliveries.map((delivery) => [delivery.email, delivery]));
  }
  return { segmail, relay, settings, env, execute, ledger };
}
