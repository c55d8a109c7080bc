// Judged from the relay's own log. The seed fixes the faults and their order; the timing is the machine's.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../../src/db/engines/open.js';
import { Random } from '../../src/demo/random.js';
import { cableTo } from '../support/cable.js';
import { cli } from '../support/cli.js';
import { ALL, people, readyToSend } from '../support/installation.js';
import { mappedApp } from '../support/mapped-app.js';
import { services, startRedis, until } from '../support/services.js';

const USERS = Number(process.env.CHAOS_USERS ?? 50_000);
const KILLS = Number(process.env.CHAOS_KILLS ?? 20);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const CONNECTIONS = 10;
const TIMEOUT_SECONDS = 2;

function unrulyRelay(random: Random) {
  const faults = { throttled: 0, stalled: 0, dropped: 0 };
  async function behaviour(stage, to) {
    const draw = random.next() / (stage === 'connect' ? 10 : 1);
    if (stage === 'recipient' && /^u\d*777@/.test(to)) return '550 5.1.1 No such user';
    if (draw < 0.002 && stage !== 'data')
      return (faults.throttled++, random.pick(['421 4.7.0 Go away', '451 4.3.0 Later', '454 4.7.0 Too fast']));
    if (draw < 0.003) return (faults.dropped++, 'drop');
    // Some stalls outlast the workers' patience.
    if (draw < 0.004) return (faults.stalled++, sleep(random.between(0, 1_500 * TIMEOUT_SECONDS)));
  }
  return { behaviour, faults };
}

describe.skipIf(!services.redis)('chaos', () => {
  describe.each([
    ['SQLite', 'sqlite', false],
    ['PostgreSQL', 'postgres', false],
    ["an app's tables in PostgreSQL", 'postgres', true],
  ])(`a send to ${USERS} users on %s`, (name, kind, mapped) => {
    test.skipIf(kind === 'postgres' && !services.postgres)(
      'has no duplicate and no lost recipient, whatever breaks',
      async () => {
        const random = new Random(SEED);
        const { behaviour, faults } = unrulyRelay(new Random(SEED + 1));
        const redis = await startRedis();
        const options = { redisUrl: redis.url, connections: CONNECTIONS, relay: { keepContent: false } };
        const { segmail, relay, settings, env, ledger } = await (mapped
          ? mappedApp(kind, USERS, behaviour, options)
          : readyToSend(kind, people(USERS), behaviour, options));
        const cable = await cableTo(kind, settings.db);
        const { start } = cli({
          ...env,
          SEGMAIL_DB: cable.location,
          ...(mapped && {
            SEGMAIL_APP_DB: Object.assign(new URL(settings.appDb), { host: new URL(cable.location).host }).href,
          }),
          SEGMAIL_SMTP_URL: `${relay.url}?timeout=${TIMEOUT_SECONDS}`,
        });

        // Like systemd, this starts a worker again whenever it ends.
        let over = false;
        const workers: ReturnType<typeof start>[] = [];
        const crashes: string[] = [];
        const supervising = [0, 1, 2].map(async (slot) => {
          while (!over) {
            const { code, stderr } = await (workers[slot] = start('worker')).ended;
            if (code && stderr.includes('"msg":"started"')) crashes.push(stderr);
          }
        });
        const working = () =>
          workers.filter(({ child, output }) => !child.killed && output.stderr.includes('"msg":"started"'));
        await until(() => working().length === 3);

        const inject = {
          kill: async () => random.pick(await until(() => working().length > 0 && working())).stop('SIGKILL'),
          flush: () => redis.command('flushall'),
          restart: () =>
            redis
              .kill()
              .then(() => sleep(1_000))
              .then(redis.start),
          cut: () => cable.cut(random.between(500, 3_000)),
        };
        const others = Array.from({ length: Math.ceil(KILLS / 5) }, () => ['flush', 'restart', 'cut']).flat();
        const schedule = [...Array(KILLS).fill('kill'), ...others].map((fault) => ({
          fault,
          at: random.between(0.02, 0.9) * USERS,
        }));
        const started = Date.now();
        await segmail.campaigns.send('news', ALL);
        for (const { fault, at } of schedule.sort((a, b) => a.at - b.at)) {
          await until(() => relay.mails.length >= at, 300_000);
          await inject[fault]();
        }
        const { state, counts } = await segmail.campaigns.watch('news');
        over = true;
        await Promise.all([...workers.map(({ stop }) => stop()), ...supervising]);

        const db = openDatabase(settings.db);
        const rows = await db.read(async ({ orm, tables }) => orm.select().from(tables.deliveries)).finally(db.close);
        const orphans = {};
        for (const row of rows)
          if (row.reason?.startsWith('the worker stopped'))
            orphans[row.worker_id!] = (orphans[row.worker_id!] ?? 0) + 1;
        const mostPerKill = Math.max(0, ...Object.values<number>(orphans));
        const [arrived, deliveries] = [new Set(relay.recipients()), await ledger()];
        console.log(
          name,
          JSON.stringify({
            seconds: (Date.now() - started) / 1_000,
            arrivals: relay.mails.length,
            ...counts,
            mostPerKill,
            ...faults,
          }),
        );

        expect(relay.mails.length - arrived.size, 'addresses that got two mails').toBe(0);
        expect(Object.values(deliveries).filter((row) => row.state === 'sent' && !arrived.has(row.email))).toEqual([]);
        expect([...arrived].filter((to) => !['sent', 'unknown'].includes(deliveries[to].state))).toEqual([]);
        expect([state, counts.sent + counts.unknown + counts.failed]).toEqual(['finished', USERS]);
        expect(
          Object.values(deliveries).filter((row) => row.state === 'failed' && !row.email.includes('777@')),
        ).toEqual([]);
        expect(mostPerKill).toBeLessThanOrEqual(CONNECTIONS);
        expect(Object.keys(orphans).length).toBeLessThanOrEqual(KILLS);
        expect(crashes).toEqual([]);
      },
    );
  });
});
