// `npm run bench [-- --quick]`. docs/performance.md describes each measurement.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { openSegmail } from '../dist/index.js';
import { correlatedMs, insertSelectMs, openShell, scanMs, shellImportMs } from './baselines.js';
import { MAIL, writeData } from './data.js';
import {
  CLI,
  isInstalled,
  medianMs,
  segmail,
  start,
  startRedis,
  type Environment,
  type Measured,
} from './processes.js';
import { Results } from './results.js';
import { runJobPerUser, runSmtpSource, runWorkers, type Sent } from './sending.js';

const { quick } = parseArgs({ options: { quick: { type: 'boolean' } } }).values;
const USERS = quick ? 100_000 : 1_000_000;
const MAILS = USERS / 20;
const SEGMENTS = ['all', 'active', 'inactive', 'dormant', 'premium', 'engaged', 'winback'];
const MAX_MB = 250;
// One for MAIL, RCPT and DATA, which are pipelined, and one for the data.
const ROUND_TRIPS = 2;

if (!isInstalled('redis-server'))
  throw new Error('The benchmark starts a Redis of its own, and needs redis-server on the PATH.');
const root = mkdtempSync(join(tmpdir(), 'segmail-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true })).on('SIGINT', () => process.exit(130));
const redis = await startRedis(root);
const results = new Results();

function environment(db: string): Environment {
  return {
    SEGMAIL_DB: db,
    SEGMAIL_REDIS_URL: redis.url,
    SEGMAIL_FROM: 'Shop <shop@example.com>',
    SEGMAIL_PUBLIC_URL: 'https://mail.example.com',
  };
}

interface Loaded {
  readonly folder: string;
  readonly db: string;
  readonly imported: Measured;
  readonly exported: Measured;
}

async function load(users: number): Promise<Loaded> {
  console.error(`Making and importing ${users} users with their events and history…`);
  const folder = join(root, String(users));
  mkdirSync(folder);
  await writeData(folder, users, Date.now());
  const db = join(folder, 'segmail.db');
  const run = (...args: string[]): Promise<Measured> => segmail(environment(db), ...args).ended;
  const imported = await run('users', 'import', join(folder, 'users.csv'));
  for (const table of ['events', 'history']) {
    const { ms } = await run(table, 'import', join(folder, `${table}.csv`));
    console.error(`Imported ${table} in ${Math.round(ms / 1_000)} s.`);
  }
  return { folder, db, imported, exported: await run('users', 'export') };
}

/** Only SQLite has targets. */
async function measureQueries(db: string, label = ''): Promise<void> {
  const [shell, library] = [await openShell(db), openSegmail({ db, env: {} })];
  const { segments } = library;
  const scan = await scanMs(shell);
  for (const [verb, atMost] of [
    ['count', 5],
    ['analyze', 20],
  ] as const) {
    const times: number[] = [];
    for (const segment of SEGMENTS) times.push(await medianMs(3, () => segments[verb]({ segment })));
    const worst = Math.max(...times);
    results.add(
      `${label}${verb}, slowest built-in (${SEGMENTS[times.indexOf(worst)]})`,
      'ms',
      worst,
      scan,
      label ? undefined : { atMost },
    );
  }
  const engaged = await medianMs(3, () => segments.count({ segment: 'active', engaged: true }));
  results.add(
    `${label}count active and engaged`,
    'ms',
    engaged,
    await correlatedMs(shell),
    label ? undefined : { atMost: 0.1 },
  );
  await Promise.all([shell.close(), library.close()]);
}

async function planToAll(db: string): Promise<number> {
  const library = openSegmail({ env: environment(db) });
  await library.campaigns.create({ name: 'news', format: 'html', ...MAIL });
  // The modules that a send needs are loaded by one that reaches nobody.
  await library.campaigns.send('news', 'email = "nobody@example.com"').catch(() => undefined);
  return medianMs(1, () => library.campaigns.send('news', { segment: 'all' })).finally(() => library.close());
}

async function measureSending(db: string, baseline: Sent): Promise<Sent> {
  const one = await runWorkers(environment(db), MAILS);
  console.error(
    `A mail is ${Math.round(one.bytesPerMail)} bytes; the baseline's is ${Math.round(baseline.bytesPerMail)}.`,
  );
  results.add('send, beside a job per user', '/s', one.perSecond, baseline.perSecond, { atLeast: 5 });
  if (isInstalled('smtp-source'))
    results.add(
      'send, beside smtp-source',
      '/s',
      one.perSecond,
      (await runSmtpSource(MAILS, one.bytesPerMail)).perSecond,
    );
  const allowed = (100 * 1_000) / (ROUND_TRIPS * 20);
  const slow = await runWorkers(environment(db), MAILS, { connections: 100, delayMs: 20 });
  results.add('send, 20 ms relay, 100 connections', '/s', slow.perSecond, allowed, {
    atLeast: Math.min(0.8, one.perSecond / allowed),
  });
  results.add(
    'send, two workers beside one',
    '/s',
    (await runWorkers(environment(db), MAILS, { workers: 2 })).perSecond,
    one.perSecond,
  );
  return one;
}

/** In a schema of its own, which is dropped afterwards. */
async function measurePostgres(server: string, source: string, baseline: Sent): Promise<void> {
  const [shell, url, schema] = [await openShell(server), new URL(server), `segmail_bench_${process.pid}`];
  url.searchParams.set('options', `-c search_path=${schema}`);
  await shell.run(`create schema ${schema}`);
  try {
    console.error('Copying to PostgreSQL…');
    await segmail(environment(source), 'db', 'copy', '--to', url.href).ended;
    await shell.run(`vacuum analyze ${['users', 'events', 'history'].map((table) => `${schema}.${table}`).join()}`);
    await measureQueries(url.href, 'PostgreSQL: ');
    await planToAll(url.href);
    const one = await runWorkers(environment(url.href), MAILS / 2);
    results.add('PostgreSQL: send, beside a job per user', '/s', one.perSecond, baseline.perSecond);
    const two = await runWorkers(environment(url.href), MAILS / 2, { workers: 2 });
    results.add('PostgreSQL: send, two workers beside one', '/s', two.perSecond, one.perSecond);
  } finally {
    await shell.run(`drop schema ${schema} cascade`);
    await shell.close();
  }
}

const launchMs = (...args: string[]): Promise<number> => medianMs(11, () => start(process.execPath, args).ended);
results.add('segmail --help, beside node -e 0', 'ms', await launchMs(CLI, '--help'), await launchMs('-e', '0'), {
  atMost: 3,
});
const baseline = await runJobPerUser(redis.url, MAILS / 5);

const small = await load(USERS / 10);
const smallPlanMs = await planToAll(small.db);
const smallSend = await runWorkers(environment(small.db), MAILS);

const large = await load(USERS);
if (isInstalled('sqlite3'))
  results.add('import users, beside sqlite3 .import', 'ms', large.imported.ms, await shellImportMs(large.folder), {
    atMost: 5,
  });
await measureQueries(large.db);
if (process.env.BENCH_POSTGRES_URL) await measurePostgres(process.env.BENCH_POSTGRES_URL, large.db, baseline);
await redis.flush();
const planMs = await planToAll(large.db);
const shell = await openShell(large.db);
results.add('plan and enqueue, beside INSERT … SELECT', 'ms', planMs, await insertSelectMs(shell), { atMost: 3 });
await shell.close();
const send = await measureSending(large.db, baseline);

for (const [work, all, tenth] of [
  ['worker', send, smallSend],
  ['import', large.imported, small.imported],
  ['export', large.exported, small.exported],
] as const) {
  results.add(`memory of ${work}, beside a tenth of the users`, 'MB', all.peakMb, tenth.peakMb, {
    atMost: Math.min(1.3, MAX_MB / tenth.peakMb),
  });
}
const perUser = {
  import: [large.imported.ms / USERS, (10 * small.imported.ms) / USERS],
  export: [large.exported.ms / USERS, (10 * small.exported.ms) / USERS],
  plan: [planMs / USERS, (10 * smallPlanMs) / USERS],
  send: [1_000 / send.perSecond, 1_000 / smallSend.perSecond],
} as const;
for (const [work, [all, tenth]] of Object.entries(perUser))
  results.add(`${work} per user, beside a tenth of the users`, 'µs', 1_000 * all, 1_000 * tenth);

await redis.stop();
console.log(`${USERS} users; Node ${process.version}; ${cpus().length} × ${cpus()[0]?.model}\n${results.toString()}`);
if (!process.env.BENCH_POSTGRES_URL) console.log('Set BENCH_POSTGRES_URL to measure PostgreSQL too.');
