// `npm run bench:app [-- --quick]`: rules and sends on an app's own tables. docs/performance.md describes it.
import { createWriteStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { openSegmail } from '../dist/index.js';
import { openShell, type Shell } from './baselines.js';
import { MAIL } from './data.js';
import { medianMs, segmail, type Environment } from './processes.js';
import { Results } from './results.js';
import { runWorkers, type Sent } from './sending.js';

const { quick } = parseArgs({ options: { quick: { type: 'boolean' } } }).values;
const USERS = quick ? 100_000 : 1_000_000;
const MAILS = 20_000;
const NOW = '2026-06-01T00:00:00Z';
const SENDER = { SEGMAIL_FROM: 'Shop <shop@example.com>', SEGMAIL_PUBLIC_URL: 'https://mail.example.com' };

const MAPPING = `users:
  from: accounts
  id: id
  email: email
  verified: confirmed_at is not null
  subscribed: marketing_ok
  suspended: deleted_at is not null
  name: name
  last_login_at: seen_at
  attributes: { plan: plan, seats: seats }
events:
  order: { from: orders, id: id, user: account_id, at: placed_at, properties: { total: total } }
`;

const BIG_SPENDERS =
  "select account_id from orders where placed_at >= '2025-06-01' group by 1 having sum(total) > 1000";
const LAST_ORDERS = "select 1 from orders where account_id = accounts.id and placed_at >= '2026-04-02'";

/** Each rule, with ways to write it by hand. The quickest of those is the baseline. */
const COUNTS: Record<string, string[]> = {
  'activity(active)': ["seen_at >= '2026-05-02'"],
  'attr.plan = pro and count(order, 60d) = 0': [`plan = 'pro' and not exists (${LAST_ORDERS})`],
  'sum(order.total, 365d) > 1000': [
    `id in (${BIG_SPENDERS})`,
    "(select sum(total) from orders where account_id = accounts.id and placed_at >= '2025-06-01') > 1000",
  ],
};

const root = mkdtempSync(join(tmpdir(), 'segmail-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true })).on('SIGINT', () => process.exit(130));
const config = join(root, 'segmail.yaml');
writeFileSync(config, MAPPING);
const results = new Results();

async function fill(shell: Shell, isPostgres: boolean): Promise<void> {
  const numbers = (count: number): string =>
    isPostgres
      ? `generate_series(1::bigint, ${count}) as n`
      : `(with recursive series (n) as (select 1 union all select n + 1 from series where n < ${count}) select n from series)`;
  const ago = (seconds: string): string =>
    isPostgres
      ? `timestamp '${NOW}' - (${seconds}) * interval '1 second'`
      : `datetime('${NOW}', -(${seconds}) || ' seconds')`;
  await shell.run(`
    create table accounts (id integer primary key, email text not null, name text, plan text, seats integer,
      marketing_ok boolean, confirmed_at timestamp, deleted_at timestamp, seen_at timestamp);
    insert into accounts select n, 'u' || (n * 2654435761 % 4294967296) || '@example.com', 'Ada Berg',
      case when n % 4 = 0 then 'pro' else 'free' end, n % 9, n % 31 > 0, case when n % 19 > 0 then ${ago('n')} end,
      case when n % 97 = 0 then ${ago('n')} end, ${ago('n * 7919 % 9973 * 1000')} from ${numbers(USERS)};
    create table orders (id integer primary key, account_id integer not null, placed_at timestamp not null, total numeric(10, 2));
    insert into orders select n, 1 + (n * 2654435761 % 4294967291) % ${USERS}, ${ago(`(${10 * USERS} - n) * 63072000 / ${10 * USERS}`)},
      n * 7919 % 30011 / 100.0 from ${numbers(10 * USERS)};
    create unique index accounts_email on accounts (email);
    create index orders_account on orders (account_id, placed_at)`);
  await shell.run(isPostgres ? 'vacuum analyze accounts, orders' : 'pragma journal_mode = wal');
}

async function send(env: Environment): Promise<Sent> {
  const library = openSegmail({ env });
  await library.campaigns.create({ name: 'news', format: 'html', ...MAIL });
  const planMs = await medianMs(1, () => library.campaigns.send('news', { segment: 'all' }, { wait: false }));
  console.error(`Planned in ${Math.round(planMs / 1_000)} s.`);
  await library.close();
  return runWorkers(env, MAILS);
}

/** `stored` is where the same users go, for the send that is measured beside it. */
async function measure(name: string, appDb: string, db: string, stored: string): Promise<void> {
  console.error(`Making ${USERS} users and their orders in ${name}…`);
  const shell = await openShell(appDb);
  await fill(shell, name === 'PostgreSQL');
  const env = {
    ...SENDER,
    SEGMAIL_APP_DB: appDb,
    SEGMAIL_DB: db,
    SEGMAIL_CONFIG: config,
    SEGMAIL_SMTP_URL: `file:${root}`,
  };
  const library = openSegmail({ env });
  const counted = 'count(*), count(*) filter (where marketing_ok and confirmed_at is not null and deleted_at is null)';
  for (const [rule, conditions] of Object.entries(COUNTS)) {
    const byHand: number[] = [];
    for (const where of conditions)
      byHand.push(await medianMs(3, () => shell.run(`select ${counted} from accounts where ${where}`)));
    const ms = await medianMs(3, () => library.segments.count(rule, { asOf: NOW }));
    results.add(`${name}: count ${rule}`, 'ms', ms, Math.min(...byHand), { atMost: 1.5 });
  }
  const file = join(root, 'users.csv');
  await pipeline(library.users.export({}, { sendable: true }), createWriteStream(file));
  await Promise.all([shell.close(), library.close()]);

  const ownEnv = { ...SENDER, SEGMAIL_DB: stored, SEGMAIL_SMTP_URL: env.SEGMAIL_SMTP_URL };
  await segmail(ownEnv, 'users', 'import', file).ended;
  const [mapped, own] = [await send(env), await send(ownEnv)];
  results.add(`${name}: send, beside segmail's own tables`, '/s', mapped.perSecond, own.perSecond, { atLeast: 0.8 });
  results.add(`${name}: memory of worker`, 'MB', mapped.peakMb, own.peakMb, { atMost: 1.1 });
}

await measure('SQLite', join(root, 'app.db'), join(root, 'segmail.db'), join(root, 'stored.db'));
const server = process.env.BENCH_POSTGRES_URL;
if (server) {
  const [shell, schemas] = [
    await openShell(server),
    ['app', 'own', 'stored'].map((name) => `segmail_bench_${name}_${process.pid}`),
  ];
  const urls = schemas.map(
    (schema) => `${server}${server.includes('?') ? '&' : '?'}options=-c%20search_path%3D${schema}`,
  );
  for (const schema of schemas) await shell.run(`create schema ${schema}`);
  try {
    await measure('PostgreSQL', ...(urls as [string, string, string]));
  } finally {
    await shell.run(`drop schema ${schemas.join()} cascade`);
    await shell.close();
  }
}
console.log(`${USERS} users; Node ${process.version}; ${cpus().length} × ${cpus()[0]?.model}\n${results.toString()}`);
if (!server) console.log('Set BENCH_POSTGRES_URL to measure PostgreSQL too.');
