import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cableTo } from '../support/cable.js';
import { cli } from '../support/cli.js';
import { ALL, people, readyToSend } from '../support/installation.js';
import { latch } from '../support/relay.js';
import { onEachDatabase, services, startRedis, until } from '../support/services.js';

/** Three mails have reached the relay, which answers when `answer` opens. */
async function withMailsInFlight(kind, { timeout = 60, redisUrl = undefined as string | undefined, cable = false }) {
  const answer = latch();
  const behaviour = (stage) => stage === 'end' && answer.opened;
  const ready = await readyToSend(kind, people(10), behaviour, { connections: 3, redisUrl });
  await ready.segmail.campaigns.send('news', ALL, { wait: false });
  const way = cable ? await cableTo(kind, ready.env.SEGMAIL_DB) : undefined;
  const worker = await cli({
    ...ready.env,
    SEGMAIL_DB: way?.location ?? ready.env.SEGMAIL_DB,
    SEGMAIL_SMTP_URL: `${ready.relay.url}?timeout=${timeout}`,
  }).worker();
  await until(() => ready.relay.mails.length === 3);
  async function terminate() {
    worker.child.kill('SIGTERM');
    await worker.printed(/"msg":"stopping"/);
  }
  return { ...ready, answer, worker, terminate, way };
}

/** Keeps others from writing deliveries, and returns a function that lets go. */
async function lock(kind, location) {
  if (kind === 'sqlite') {
    const client = new Sqlite(location, { timeout: 20_000 }).exec('begin immediate');
    onTestFinished(() => void client.close());
    return async () => void client.exec('rollback');
  }
  const client = new pg.Client(location);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('begin; lock table deliveries in exclusive mode');
  return async () => void (await client.query('rollback'));
}

onEachDatabase('after SIGTERM, a worker', (kind) => {
  test("gives up on a database that stays locked for the relay's timeout, and leaves its claims", async () => {
    const { env, answer, worker, terminate, counts } = await withMailsInFlight(kind, { timeout: 3 });
    const unlock = await lock(kind, env.SEGMAIL_DB);
    await terminate();
    answer.open();
    const { code, stderr } = await worker.ended;
    expect(code).toBe(1);
    expect(stderr).toContain('error: Could not stop in order within 5 seconds');
    await unlock();
    expect(await counts()).toMatchObject({ sending: 3, pending: 7 });
  });

  test('records its mails if the lock is lifted in time', async () => {
    const { env, answer, worker, terminate, counts } = await withMailsInFlight(kind, {});
    const unlock = await lock(kind, env.SEGMAIL_DB);
    await terminate();
    answer.open();
    await unlock();
    expect((await worker.ended).code).toBe(0);
    expect(await counts()).toMatchObject({ sent: 3, pending: 7 });
  });
});

describe('after SIGTERM, a worker', () => {
  test('records the mails on which the relay stays silent as unknown', async () => {
    const { worker, counts } = await withMailsInFlight('sqlite', { timeout: 3 });
    expect((await worker.stop()).code).toBe(0);
    expect(await counts()).toMatchObject({ unknown: 3, pending: 7 });
  });

  test.skipIf(!services.postgres)('gives up on a database that stays away', async () => {
    const { way, answer, worker, terminate, counts } = await withMailsInFlight('postgres', { timeout: 3, cable: true });
    void way!.cut(600_000);
    await terminate();
    answer.open();
    const { code, stderr } = await worker.ended;
    expect(code).toBe(1);
    expect(stderr).toContain('error: Could not stop in order');
    expect(await counts()).toMatchObject({ sending: 3, pending: 7 });
  });

  test.skipIf(!services.redis).each([
    ['frozen', 'SIGSTOP'],
    ['down', 'SIGKILL'],
  ] as const)('finishes and records its mails while Redis is %s', async (_, signal) => {
    const redis = await startRedis();
    const { answer, worker, terminate, counts } = await withMailsInFlight('sqlite', {
      timeout: 20,
      redisUrl: redis.url,
    });
    redis.signal(signal);
    await worker.printed(/Cannot use Redis/);
    await terminate();
    answer.open();
    expect((await worker.ended).code).toBe(0);
    expect(await counts()).toMatchObject({ sent: 3, pending: 7 });
  });
});
