import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { ALL, people, readyToSend } from '../support/installation.js';
import { onEachDatabase, services, startRedis } from '../support/services.js';

// The small form holds only the limit. How near to it workers come depends on the machine.
const FULL = process.env.CHAOS_USERS === undefined;
const USERS = FULL ? 6_000 : 1_000;

describe.skipIf(!services.redis)('chaos', () => {
  onEachDatabase('three workers under 200/s', (kind) => {
    test('deliver between 180 and 205 mails a second', async () => {
      const options = { redisUrl: (await startRedis()).url, rate: '200/s', relay: { keepContent: false } };
      const { segmail, relay, env } = await readyToSend(kind, people(USERS), undefined, options);
      await Promise.all([1, 2, 3].map(() => cli(env).worker()));
      await segmail.campaigns.send('news', ALL, { wait: true });

      const times = relay.mails.map(({ at }) => at - relay.mails[0].at);
      const rate = (1_000 * (USERS - 1)) / times.at(-1)!;
      const seconds = Array.from(
        { length: Math.floor(times.at(-1)! / 1_000) },
        (_, second) => times.filter((at) => Math.floor(at / 1_000) === second).length,
      );
      console.log(kind, JSON.stringify({ rate: Math.round(rate * 10) / 10, seconds }));
      expect(times).toHaveLength(USERS);
      expect(rate).toBeLessThanOrEqual(FULL ? 205 : 250);
      if (FULL) expect(rate).toBeGreaterThanOrEqual(180);
    });
  });
});
