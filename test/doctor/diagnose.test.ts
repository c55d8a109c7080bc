import { expect, test } from 'vitest';
import { ALL, open, people, readyToSend, served, withUsers } from '../support/installation.js';

test('doctor passes a sound installation', async () => {
  const { segmail, settings } = await readyToSend('sqlite', people(1));
  const { ok, checks } = await open({ ...settings, publicUrl: await served(segmail) }).doctor();
  expect([ok, checks.filter(({ status }) => status !== 'ok')]).toEqual([true, []]);
});

test("doctor finds a refused login, another installation's server, and mail that no worker is sending", async () => {
  const onAuth = (_, __, done) => done(new Error('No'));
  const { segmail, settings, relay } = await readyToSend('sqlite', people(1), undefined, { relay: { onAuth } });
  await segmail.campaigns.send('news', ALL, { wait: false });
  const publicUrl = await served(await withUsers('sqlite', people(1)));
  const { ok, checks } = await open({
    ...settings,
    publicUrl,
    smtpUrl: `smtp://me:hunter2@127.0.0.1:${relay.port}`,
  }).doctor();
  expect([ok, checks.filter(({ status }) => status === 'failed').map(({ name }) => name)]).toEqual([
    false,
    ['smtp', 'public_url', 'workers'],
  ]);
  expect(JSON.stringify(checks)).not.toContain('hunter2');
});
