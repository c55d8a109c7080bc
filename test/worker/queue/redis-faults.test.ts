import { describe, expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, emails, people, readyToSend } from '../../support/installation.js';
import { services, startRedis, until } from '../../support/services.js';

/** `redis.command` is the administrator. segmail logs in as a user with these permissions. */
async function asUser(...permissions: string[]) {
  const redis = await startRedis();
  const allow = (...rules: string[]) => redis.command('acl', 'setuser', 'mailer', ...rules);
  await allow('on', '>s3cret', '~bull:*', '+@all', ...permissions);
  const redisUrl = redis.url.replace('//', '//mailer:s3cret@');
  return { redis, allow, ...(await readyToSend('sqlite', people(20), undefined, { redisUrl })) };
}

function faultsIn(stderr: string) {
  const lines = stderr.trim().split('\n');
  return lines.map((line) => JSON.parse(line)).filter(({ level }) => level === 'error');
}

/** How often Redis has refused a command or a login. */
async function refusals(redis) {
  const counts = (await redis.command('info', 'errorstats')).matchAll(/(?:NOPERM|WRONGPASS):count=(\d+)/g);
  return [...counts].reduce((sum, [, count]) => sum + Number(count), 0);
}

describe.skipIf(!services.redis)('a worker', () => {
  test.each(['-info', '-@dangerous'])('sends as a Redis user with %s, and doctor agrees', async (permission) => {
    const { segmail, relay, env } = await asUser(permission);
    const worker = await cli(env).worker();
    await segmail.campaigns.send('news', ALL, { wait: true });
    expect(relay.recipients()).toEqual(emails(people(20)));
    const { code, stderr } = await worker.stop();
    expect([code, faultsIn(stderr)]).toEqual([0, []]);
    expect((await segmail.doctor()).checks.find(({ name }) => name === 'redis')).toMatchObject({ status: 'ok' });
  });

  test.each(['-@scripting', '-bzpopmin', '-rpoplpush', 'resetkeys'])(
    'says once what a user with %s is refused, backs off, and sends when it is allowed',
    async (permission) => {
      const { redis, allow, segmail, relay, env } = await asUser(permission);
      const worker = await cli(env).worker();
      await segmail.campaigns.send('news', ALL);
      await worker.printed(/"level":"error"/);
      const connections = async () => Number(/connections_received:(\d+)/.exec(await redis.command('info'))![1]);
      // Each look is a connection too. Four more are two new tries.
      let expected = (await connections()) + 4;
      await until(async () => (await connections()) >= (expected += 1));
      expect(await refusals(redis)).toBeLessThan(50);
      await allow('+@all', '~bull:*');
      await segmail.campaigns.watch('news');
      expect(relay.recipients()).toEqual(emails(people(20)));
      const { code, stderr } = await worker.stop();
      expect(code).toBe(0);
      const messages = faultsIn(stderr).map(({ error }) => error);
      expect(messages).toEqual([expect.stringMatching(/^Cannot use Redis at .*needs the permissions/)]);
    },
  );

  test('stops on SIGTERM while Redis refuses it, and doctor names the fault', async () => {
    const { segmail, env } = await asUser('-@scripting');
    const worker = await cli(env).worker();
    await worker.printed(/NOPERM/);
    expect((await worker.stop()).code).toBe(0);
    const finding = (await segmail.doctor()).checks.find(({ name }) => name === 'redis');
    expect(finding).toMatchObject({ status: 'failed', detail: expect.stringContaining('NOPERM') });
  });

  test('does not start with a wrong password, and does not show it', async () => {
    const { allow, env } = await asUser();
    await allow('resetpass', '>other');
    const { code, stderr } = await cli(env).run('worker');
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: Cannot use Redis .*WRONGPASS.*Check the user and the password.*\n$/);
    expect(stderr).not.toContain('s3cret');
  });

  test('waits out a password that is changed under it', async () => {
    const { redis, allow, segmail, relay, env } = await asUser();
    await segmail.campaigns.send('news', ALL, { wait: false });
    await segmail.campaigns.pause('news');
    const worker = await cli(env).worker();
    await allow('resetpass', '>other');
    await redis.command('client', 'kill', 'user', 'mailer');
    await until(async () => (await refusals(redis)) >= 8);
    await allow('>s3cret');
    await segmail.campaigns.resume('news', { wait: true });
    expect(relay.recipients()).toEqual(emails(people(20)));
    const { code, stderr } = await worker.stop();
    expect(code).toBe(0);
    expect(faultsIn(stderr).filter(({ error }) => error.includes('Check the user and the password'))).toHaveLength(1);
    expect(stderr).not.toContain('s3cret');
  });
});
