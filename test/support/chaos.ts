// Three workers among faults. The seed fixes the faults and their order; the timing is the machine's.
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../src/demo/random.js';
import { cableTo } from './cable.js';
import { cli } from './cli.js';
import { people, readyToSend } from './installation.js';
import { mappedApp } from './mapped-app.js';
import { startRedis, until } from './services.js';

export const USERS = Number(process.env.CHAOS_USERS ?? 50_000);
export const KILLS = Number(process.env.CHAOS_KILLS ?? 20);
export const CONNECTIONS = 10;
const SEED = Number(process.env.CHAOS_SEED ?? 1);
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

export async function chaos(kind, mapped, users, kills, keepContent = false) {
  const random = new Random(SEED);
  const { behaviour, faults } = unrulyRelay(new Random(SEED + 1));
  const redis = await startRedis();
  const options = { redisUrl: redis.url, connections: CONNECTIONS, relay: { keepContent } };
  const ready = await (mapped
    ? mappedApp(kind, users, behaviour, options)
    : readyToSend(kind, people(users), behaviour, options));
  const { relay, settings, env } = ready;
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

  /** Spreads the faults over the arrival of this many mails. */
  async function breakThings(mails) {
    const others = Array.from({ length: Math.ceil(kills / 5) }, () => ['flush', 'restart', 'cut']).flat();
    const schedule = [...Array(kills).fill('kill'), ...others].map((fault) => ({
      fault,
      at: random.between(0.02, 0.9) * mails,
    }));
    for (const { fault, at } of schedule.sort((a, b) => a.at - b.at)) {
      await until(() => relay.mails.length >= at, 300_000);
      await inject[fault]();
    }
  }
  async function stop() {
    over = true;
    await Promise.all([...workers.map((worker) => worker.stop()), ...supervising]);
  }
  return { ...ready, faults, crashes, breakThings, stop };
}
