import { decodeHTMLAttribute } from 'entities';
import Papa from 'papaparse';
import { onTestFinished } from 'vitest';
import { openSegmail } from '../../src/index.js';
import { startRelay, type Behaviour } from './relay.js';
import { emptyDatabase, freePort, tempFile } from './services.js';

export const DAY = 86_400_000;
export const SENDER = { from: 'Shop <shop@example.com>', publicUrl: 'http://127.0.0.1:9' };
export const NEWS = { name: 'news', subject: 'Hello {{ user.first_name }}', body: 'Hi {{ user.name }}' };
export const ALL = { segment: 'all' };

export function daysAgo(days, now = Date.now()) {
  return new Date(now - days * DAY).toISOString();
}

export function csvFile(rows: object[], name = 'rows.csv') {
  return tempFile(name, Papa.unparse(rows, { columns: [...new Set(rows.flatMap(Object.keys))] }));
}

export function people(count, extra: (index: number) => object = () => ({})) {
  const person = (index) => ({ email: `u${index}@example.com`, email_verified_at: '2020-01-01', ...extra(index) });
  return Array.from({ length: count }, (_, index) => person(index));
}

export function emails(users) {
  return users.map(({ email }) => email).sort();
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export function open(options) {
  const segmail = openSegmail({ env: {}, ...SENDER, ...options });
  onTestFinished(() => segmail.close());
  return segmail;
}

export async function withUsers(kind, users: object[], options = {}) {
  const segmail = open({ db: await emptyDatabase(kind), ...options });
  await segmail.users.import(csvFile(users));
  return segmail;
}

/** Users, the campaign `news`, and a relay to send it to. `env` gives a child process the same. */
export async function readyToSend(kind, users: object[], behaviour?: Behaviour, options: any = {}) {
  const relay = await startRelay(behaviour, options.relay);
  const db = await emptyDatabase(kind);
  const settings = { db, smtpUrl: relay.url, ...options };
  const segmail = open(settings);
  await segmail.users.import(csvFile(users));
  await segmail.campaigns.create(NEWS);
  const env = {
    SEGMAIL_DB: db,
    SEGMAIL_SMTP_URL: settings.smtpUrl,
    SEGMAIL_FROM: SENDER.from,
    SEGMAIL_PUBLIC_URL: SENDER.publicUrl,
    SEGMAIL_REDIS_URL: options.redisUrl,
    SEGMAIL_CONNECTIONS: options.connections?.toString(),
    SEGMAIL_RATE: options.rate,
  };
  const ledger = async (name = 'news') => {
    const deliveries = await collect(segmail.campaigns.recipients(name));
    return Object.fromEntries(deliveries.map((delivery) => [delivery.email, delivery]));
  };
  const counts = async (name = 'news') => (await segmail.campaigns.status(name)).counts;
  return { segmail, relay, settings, env, ledger, counts };
}

export async function served(segmail) {
  const server = await segmail.serve({ port: 0 });
  onTestFinished(server.close);
  return server.url as string;
}

export const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0' };

/** A clock that moves only when it is told to. */
export function stoppedClock(start = '2027-01-04T12:00:00Z') {
  let now = Date.parse(start);
  return Object.assign(() => now, { set: (time) => (now = Date.parse(time)), pass: (ms) => (now += ms) });
}

/** `readyToSend` on a stopped clock, with `segmail serve` at the public URL. */
export async function readyAndServed(kind, users: object[], options = {}) {
  const [port, clock] = [await freePort(), stoppedClock()];
  const url = `http://127.0.0.1:${port}`;
  const ready = await readyToSend(kind, users, undefined, { publicUrl: url, clock, ...options });
  onTestFinished((await ready.segmail.serve({ port })).close);
  return { ...ready, url, clock };
}

export function linksIn(html) {
  return [...html.matchAll(/href="([^"]*)"/g)].map(([, href]) => decodeHTMLAttribute(href));
}
