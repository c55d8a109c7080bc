import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { ALL, DAY, NEWS, open, people, readyToSend, served } from '../support/installation.js';
import { latch } from '../support/relay.js';
import { onEachDatabase, until } from '../support/services.js';

const KEY = 'a-key-for-the-tests';
const USERS = 12;

/** A `serve` has begun to send `news`, and was stopped while the relay held a mail. */
async function interrupted(kind, signal: NodeJS.Signals) {
  const [held, released] = [latch(), latch()];
  async function hold(stage) {
    if (stage !== 'end') return;
    held.open();
    await released.opened;
  }
  const ready = await readyToSend(kind, people(USERS), hold, { connections: 1 });
  const start = () => cli({ ...ready.env, SEGMAIL_API_KEY: KEY }).start('serve', '--port', '0');
  const first = start();
  const [, url] = await first.printed(/Listening on (\S+)/);
  const request = { method: 'POST', headers: { authorization: `Bearer ${KEY}` }, body: JSON.stringify(ALL) };
  expect(await (await fetch(`${url}/v1/campaigns/news/send`, request)).json()).toMatchObject({ planned: USERS });
  await held.opened;
  const ended = first.stop(signal);
  await (signal === 'SIGKILL' ? ended : first.printed(/"msg":"stopping"/));
  released.open();
  await ended;
  expect((await ready.counts()).pending).toBeGreaterThan(0);
  const becomes = (state) => until(async () => (await ready.segmail.campaigns.status('news')).state === state);
  return { ...ready, start, becomes };
}

onEachDatabase('a serve that starts again', (kind) => {
  test('finishes the send that it had started, and leaves alone one that it had not', async () => {
    const { segmail, relay, start, becomes, counts } = await interrupted(kind, 'SIGTERM');
    await segmail.campaigns.create({ ...NEWS, name: 'other', subject: 'Other' });
    await segmail.campaigns.send('other', ALL, { wait: false });
    const second = start();
    await becomes('finished');
    expect((await second.stop()).stderr).not.toContain('other');
    expect([relay.mails.length, new Set(relay.recipients()).size]).toEqual([USERS, USERS]);
    expect((await counts('other')).pending).toBe(USERS);
  });
});

test('after a crash, serve finishes its send and mails nobody twice', async () => {
  const { relay, start, becomes, counts } = await interrupted('sqlite', 'SIGKILL');
  start();
  await becomes('finished');
  const { sent, unknown } = await counts();
  expect([sent + unknown, new Set(relay.recipients()).size]).toEqual([USERS, relay.mails.length]);
});

test('serve pauses its send if that was left for hours', async () => {
  const { segmail, relay, settings, becomes } = await interrupted('sqlite', 'SIGTERM');
  const mailed = relay.mails.length;
  await served(open({ ...settings, clock: () => Date.now() + DAY }));
  await becomes('paused');
  expect((await segmail.campaigns.status('news')).reason).toContain('over 3 hours');
  expect(relay.mails).toHaveLength(mailed);
});
