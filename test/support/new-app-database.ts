import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { onTestFinished } from 'vitest';
import { onPostgres, services, tempFolder } from './services.js';

export async function onMysql(statements, uri = services.mysql) {
  const connection = await mysql.createConnection({ uri, multipleStatements: true });
  return connection.query(statements).finally(() => connection.end());
}

/** An app's whole database, which lasts for this test. Gives its path or URL. */
export async function newAppDatabase(kind, statements: string) {
  if (kind === 'sqlite') {
    const path = join(tempFolder(), 'app.sqlite');
    new Sqlite(path).exec(statements).close();
    return path;
  }
  const name = `segmail_test_${randomBytes(6).toString('hex')}`;
  const url = Object.assign(new URL(services[kind]!), { pathname: `/${name}` }).href;
  const run = kind === 'postgres' ? onPostgres : onMysql;
  await run(`create database ${name}${kind === 'mysql' ? ' character set utf8mb4' : ''}`);
  onTestFinished(async () => void (await run(`drop database ${name}${kind === 'postgres' ? ' with (force)' : ''}`)));
  await run(statements, url);
  return url;
}
