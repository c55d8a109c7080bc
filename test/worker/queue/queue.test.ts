import { describe, expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL, emails, NEWS, people, readyToSend } from '../../support/installation.js';
import { onEachDatabase, services, startRedis, until } from '../../support/services.js';

describe.skipIf(!services.redis)('with Redis', () => {
  onEachDatabase('a send', (kind) => {
    test('is queued in chunks that hold no address, and two workers mail each user once after checking again', async () => {
      const redis = await startRedis();
      const { segmail, relay, env, ledger } = await readyToSend(kind, people(400), undefined, { redisUrl: redis.url });
      const { json } = cli(env);
      const queued = await json('campaign', 'send', 'news', '--segment', 'all', '--yes', '--chunk-size', '50');
      expect(queued).toMatchObject({ queued: true, planned: 400, state: 'sending', counts: { pending: 400 } });
      const jobs = await redis.command('keys', 'bull:*:send-*');
      expect(jobs).toHaveLength(8);
      expect(JSON.parse(await redis.command('hget', jobs.sort()[0], 'data'))).toEqual({ send: 1, first: 1, last: 50 });

      await segmail.users.unsubscribe('u399@example.com');
      const outcomes = await Promise.all([json('worker', '--until-idle'), json('worker', '--until-idle')]);
      expect(outcomes[0].sent + outcomes[1].sent).toBe(399);
      expect(relay.recipients()).toEqual(emails(people(399)));
      expect((await ledger())['u399@example.com'].reason).toBe('eligible (unsubscribed)');
    });

    test('goes on by itself after Redis is flushed, and after it is restarted', async () => {
      const redis = await startRedis();
      const { segmail, relay, env } = await readyToSend(kind, people(300), undefined, {
        redisUrl: redis.url,
        rate: '100/s',
      });
      await segmail.campaigns.send('news', ALL, { chunkSize: 20 });
      await redis.command('flushall');
      await cli(env).worker();
      await until(() => relay.mails.length > 50);
      await redis.kill();
      await redis.start();
      await segmail.campaigns.watch('news');
      expect(relay.recipients()).toEqual(emails(people(300)));
    });
  });

  test('a retry is queued although its chunk has run before', async () => {
    const { url } = await startRedis();
    const { segmail, relay, env } = await readyToSend(
      'sqlite',
      people(2),
      (stage, to) => stage === 'recipient' && to === 'u0@example.com' && '552 5.2.2 Full',
      { redisUrl: url },
    );
    await cli(env).worker();
    expect((await segmail.campaigns.send('news', ALL, { wait: true })).counts.failed).toBe(1);
    relay.behaviour = undefined;
    expect((await segmail.campaigns.retry('news', { failed: true, wait: true })).counts.sent).toBe(2);
  });

  test('a small send is not stuck behind a huge one', async () => {
    const { url } = await startRedis();
    const { segmail, env, counts } = await readyToSend('sqlite', people(5000), undefined, {
      redisUrl: url,
      rate: '20/s',
    });
    await segmail.campaigns.create({ ...NEWS, name: 'small', subject: 'Small' });
    await segmail.campaigns.send('news', ALL, { chunkSize: 100 });
    await cli(env).worker();
    await until(async () => (await counts()).sent > 0);
    expect((await segmail.campaigns.send('small', 'email starts with u499', { wait: true })).counts.sent).toBe(11);
    expect((await counts()).pending).toBeGreaterThan(4500);
  });

  test('a worker stops on SIGTERM while Redis is away', async () => {
    const redis = await startRedis();
    const { env } = await readyToSend('sqlite', people(1), undefined, { redisUrl: redis.url });
    const worker = await cli(env).worker();
    await redis.kill();
    await worker.printed(/"level":"error"/);
    expect((await worker.stop()).code).toBe(0);
  });

  test('doctor warns of an eviction policy and of having no worker', async () => {
    const { url } = await startRedis('--maxmemory-policy', 'allkeys-lru');
    const { segmail } = await readyToSend('sqlite', people(1), undefined, { redisUrl: url, publicUrl: undefined });
    const warned = (await segmail.doctor()).checks.filter(({ status }) => status === 'warning');
    expect(warned.map(({ name }) => name)).toEqual(['redis', 'public_url', 'workers']);
    expect(warned[0].detail).toContain('allkeys-lru');
  });
});
