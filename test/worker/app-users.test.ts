import { symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cableTo } from '../support/cable.js';
import { copiedApp, onEachCopiedApp } from '../support/copied-app.js';
import { ALL, open, stoppedClock } from '../support/installation.js';
import { emptyDatabase, services, startRedis, until } from '../support/services.js';

/** Does it while the relay has the first mail's address, and so before any other user is claimed. */
function duringFirstMail(relay, action) {
  relay.behaviour = async (stage) => {
    if (stage !== 'recipient') return;
    relay.behaviour = undefined;
    await action();
  };
}

function startWorker(segmail) {
  const stop = new AbortController();
  const running = segmail.runWorker({ signal: stop.signal });
  onTestFinished(() => (stop.abort(), running));
}

function untilState(segmail, state) {
  return until(() => segmail.campaigns.status('news').then((status) => status.state === state && status));
}

onEachCopiedApp('a send from the copy', (kind) => {
  test('heeds what is committed in the app while it runs', async () => {
    const { segmail, relay, exec, mailed, createNews } = await copiedApp(kind, 9);
    await exec(`insert into orders values (1, 7, '2026-01-01', 0), (2, 8, '2026-01-01', 0)`);
    await createNews();
    duringFirstMail(relay, () =>
      exec(`update accounts set marketing = false where id = 2; delete from accounts where id = 3;
        update accounts set address = 'o''neil@example.com' where id = 4; update accounts set address = 'bad' where id = 9;
        insert into accounts (id, address, marketing) values (10, 'U5@example.com', false);
        insert into orders values (3, 6, '2026-01-02', 500); update orders set cents = 900 where id = 1`),
    );
    const { counts } = await segmail.campaigns.send('news', 'count(order, total > 0) = 0');
    expect(mailed()).toEqual(["o'neil", 'u1', 'u8']);
    expect(counts).toMatchObject({ sent: 3, skipped: 6, pending: 0 });
    expect((await segmail.sync()).events.order).toMatchObject({ created: 0, updated: 0, unchanged: 3 });
  });

  test('reads the app once more if the relay was slow', async () => {
    const { segmail, relay, exec, mailed, createNews } = await copiedApp(kind, 2);
    await createNews();
    duringFirstMail(relay, () => exec('update accounts set marketing = false where id = 1').then(() => sleep(600)));
    await segmail.campaigns.send('news', ALL);
    expect(mailed()).toEqual(['u2']);
  });

  test('pauses with the line that no longer fits, and goes on after the mend', async () => {
    const { segmail, relay, exec, remap, mailed, createNews } = await copiedApp(kind, 3);
    await createNews();
    duringFirstMail(relay, () => exec('alter table accounts rename column marketing to agreed'));
    expect(await segmail.campaigns.send('news', ALL)).toMatchObject({
      state: 'paused',
      reason: expect.stringMatching(/segmail.yaml:6 \(users.subscribed\)/),
      counts: { skipped: 0 },
    });
    remap('marketing', 'agreed');
    await segmail.campaigns.resume('news');
    expect(mailed()).toEqual(['u1', 'u2', 'u3']);
  });
});

describe.skipIf(!services.mysql)('a worker with a copy', () => {
  test('refreshes it each minute, and before a scheduled run', async () => {
    const clock = stoppedClock();
    const { segmail, exec, mailed, createNews } = await copiedApp('mysql', 1, { clock });
    await createNews();
    await segmail.campaigns.send('news', ALL, { at: new Date(clock() + 20_000).toISOString() });
    startWorker(segmail);
    await exec(`insert into accounts (id, address) values (2, 'u2@example.com')`);
    clock.pass(20_000);
    await untilState(segmail, 'finished');
    expect(mailed()).toEqual(['u1', 'u2']);

    await exec(`insert into accounts (id, address) values (3, 'u3@example.com')`);
    clock.pass(600_000);
    await until(async () => (await segmail.segments.count({})).matched === 3);
  });

  test('waits for an app that is away, says why, and skips nobody', async () => {
    const { segmail: nearby, settings, relay, mailed, createNews } = await copiedApp('mysql', 3);
    const cable = await cableTo('mysql', settings.appDb);
    await createNews();
    duringFirstMail(relay, () => void cable.cut(3_000));
    const sending = open({ ...settings, appDb: cable.location }).campaigns.send('news', ALL);
    await until(async () => /^The app's database at .* failed/.test((await nearby.campaigns.status('news')).reason!));
    await nearby.users.unsubscribe('u3@example.com');
    expect((await sending).counts).toMatchObject({ sent: 2, skipped: 1 });
    expect(mailed()).toEqual(['u1', 'u2']);
  });

  test.skipIf(!services.redis)('reads users again for the jobs of a queue', async () => {
    const redisUrl = (await startRedis()).url;
    const { segmail, exec, mailed, createNews } = await copiedApp('mysql', 4, { redisUrl, connections: 2 });
    await createNews();
    await segmail.campaigns.send('news', ALL, { chunkSize: 3 });
    await exec('update accounts set marketing = false where id < 3');
    startWorker(segmail);
    await untilState(segmail, 'finished');
    expect(mailed()).toEqual(['u3', 'u4']);
  });

  test('uses an attribute that was mapped after it started', async () => {
    const { segmail, settings, remap, mailed, createNews } = await copiedApp('mysql', 2);
    await createNews();
    startWorker(open(settings));
    await segmail.campaigns.send('news', 'external_id = "1"', { wait: false });
    await untilState(segmail, 'finished');
    remap('status: status', 'seats: id');
    await segmail.campaigns.send('news', 'attr.seats = 2', { wait: false });
    await untilState(segmail, 'finished');
    expect(mailed()).toEqual(['u1', 'u2']);
  });

  test('pauses a send if it lacks SEGMAIL_APP_DB', async () => {
    const { segmail, settings, mailed, createNews } = await copiedApp('mysql', 2);
    await createNews();
    await segmail.campaigns.send('news', ALL, { wait: false });
    await open({ ...settings, appDb: undefined, config: undefined }).runWorker({ untilIdle: true });
    expect((await untilState(segmail, 'paused')).reason).toMatch('SEGMAIL_APP_DB is not set here');
    await segmail.campaigns.resume('news');
    expect(mailed()).toEqual(['u1', 'u2']);
  });
});

describe("a running worker that reads an app's own tables", () => {
  test('waits while the file is not there, and says so', async () => {
    const { segmail, settings, mailed, createNews } = await copiedApp('sqlite', 2, { db: await emptyDatabase() });
    await createNews();
    await segmail.campaigns.send('news', ALL, { wait: false });
    const appDb = `${settings.appDb}.link`;
    startWorker(open({ ...settings, appDb }));
    await until(async () => (await segmail.campaigns.status('news')).reason?.includes('is not there'));
    symlinkSync(settings.appDb, appDb);
    await untilState(segmail, 'finished');
    expect(mailed()).toEqual(['u1', 'u2']);
  });

  test.each([
    ['a claim', 0],
    ['a scheduled run', 60_000],
  ])('pauses the send if the mapping does not fit in %s, and needs no restart', async (_, delay) => {
    const clock = stoppedClock();
    const app = await copiedApp('sqlite', 2, { clock, db: await emptyDatabase() });
    const { segmail, exec, remap, mailed } = app;
    await app.createNews();
    const at = delay ? new Date(clock() + delay).toISOString() : undefined;
    await segmail.campaigns.send('news', ALL, { wait: false, at });
    await exec('alter table accounts rename column marketing to agreed');
    clock.pass(delay);
    startWorker(segmail);
    expect((await untilState(segmail, 'paused')).reason).toMatch(/segmail.yaml:6 \(users.subscribed\)/);
    remap('marketing', 'agreed');
    await segmail.campaigns.resume('news', { wait: false });
    await untilState(segmail, 'finished');
    expect(mailed()).toEqual(['u1', 'u2']);
  });
});
