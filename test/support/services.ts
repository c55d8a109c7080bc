import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { describe, inject, onTestFinished, vi } from 'vitest';

export const services: Record<string, string | undefined> = inject('services' as never);

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'segmail-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempFile(name, content) {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

export async function onPostgres(statement, url = services.postgres) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** A SQLite path or a PostgreSQL schema that lasts for this test. */
export async function emptyDatabase(kind = 'sqlite') {
  if (kind === 'sqlite') return join(tempFolder(), 'segmail.db');
  const schema = `segmail_test_${randomBytes(6).toString('hex')}`;
  await onPostgres(`create schema ${schema}`);
  onTestFinished(async () => void (await onPostgres(`drop schema ${schema} cascade`)));
  const url = new URL(services.postgres!);
  url.searchParams.set('options', `-c search_path=${schema}`);
  return url.href;
}

export function onEachDatabase(name, suite: (kind: string) => void) {
  describe(`${name} on SQLite`, () => suite('sqlite'));
  describe.skipIf(!services.postgres)(`${name} on PostgreSQL`, () => suite('postgres'));
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as any;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function until<T>(condition: () => T | Promise<T>, timeout = 60_000) {
  return vi.waitUntil(condition, { timeout, interval: 25 });
}

/** A Redis of this test's own, which it may flush and kill. */
export async function startRedis(...extra: string[]) {
  const port = await freePort();
  const args = ['--port', String(port), '--bind', '127.0.0.1', '--save', '', '--dir', tempFolder(), ...extra];
  let child;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      child = spawn(services.redis!, args);
      let output = '';
      child.stdout.on('data', (data) => (output += data));
      await until(() => output.includes('Ready to accept connections'));
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    signal: (name: NodeJS.Signals) => child.kill(name),
    async command(name, ...values) {
      const client = new (await import('ioredis')).Redis(redis.url);
      return client.call(name, ...values).finally(() => client.disconnect()) as any;
    },
  };
  await redis.start();
  onTestFinished(redis.kill);
  return redis;
}

/** Writes the files into a new folder, and returns it. */
export function tempTree(files: Record<string, string>) {
  const folder = tempFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}
