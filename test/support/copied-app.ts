import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { describe, onTestFinished } from 'vitest';
import { NEWS, open } from './installation.js';
import { startRelay } from './relay.js';
import { emptyDatabase, onPostgres, services, tempFile, tempFolder } from './services.js';

export const MAPPING = `users:
  from: accounts
  id: id
  email: address
  verified: confirmed
  subscribed: marketing
  suspended: banned
  name: full_name
  attributes: { status: status }
events:
  order:
    from: orders
    id: id
    user: account_id
    at: placed
    properties: { total: cents / 100.0 }
`;

export function onEachCopiedApp(name, suite: (kind: string) => void) {
  describe.skipIf(!services.mysql)(`${name} of an app on MariaDB`, () => suite('mysql'));
  describe.skipIf(!services.postgres)(`${name} of an app on PostgreSQL`, () => suite('postgres'));
  describe.skipIf(!services.postgres)(`${name} in PostgreSQL of an app on SQLite`, () => suite('sqlite'));
}

async function emptyApp(kind): Promise<{ location: string; exec: (text: string) => Promise<unknown> }> {
  if (kind === 'postgres') {
    const location = await emptyDatabase(kind);
    return { location, exec: (text) => onPostgres(text, location) };
  }
  if (kind === 'sqlite') {
    const client = new Sqlite(join(tempFolder(), 'app.db'));
    onTestFinished(() => void client.close());
    client.pragma('journal_mode = wal');
    return { location: client.name, exec: async (text) => client.exec(text) };
  }
  const [url, name] = [new URL(services.mysql!), `segmail_test_${randomBytes(6).toString('hex')}`];
  const connection = await mysql.createConnection({ uri: url.href, multipleStatements: true });
  await connection.query(`create database ${name}; use ${name}`);
  onTestFinished(() => connection.query(`drop database ${name}`).then(() => connection.end()));
  url.pathname = `/${name}`;
  return { location: url.href, exec: (text) => connection.query(text) };
}

/** An app with the accounts 1 to `count`, all of whom may be mailed, and an installation that copies it. */
export async function copiedApp(kind, count, options: any = {}) {
  const { location, exec } = await emptyApp(kind);
  const accounts = Array.from({ length: count }, (_, index) => `(${index + 1}, 'u${index + 1}@example.com')`);
  await exec(`create table accounts (id integer primary key, address varchar(200), confirmed boolean default true,
      marketing boolean default true, banned boolean, full_name varchar(99), status varchar(99), seen bigint);
    create table orders (id integer primary key, account_id integer, placed ${kind === 'mysql' ? 'datetime' : 'timestamp'}, cents integer);
    insert into accounts (id, address) values ${accounts.join()}`);
  const [relay, config] = [await startRelay(), tempFile('segmail.yaml', MAPPING)];
  const db = options.db ?? (await emptyDatabase(kind === 'sqlite' ? 'postgres' : 'sqlite'));
  const settings = { db, appDb: location, config, smtpUrl: relay.url, connections: 1, ...options };
  const segmail = open(settings);
  const remap = (from, to) => writeFileSync(config, MAPPING.replace(from, to));
  const mailed = () => relay.recipients().map((address) => address.replace('@example.com', ''));
  const createNews = () => segmail.campaigns.create(NEWS);
  return { segmail, settings, relay, exec, remap, mailed, createNews };
}
