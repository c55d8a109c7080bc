import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ALL, csvFile, daysAgo, emails, NEWS, open, people, readyToSend } from '../support/installation.js';
import { latch } from '../support/relay.js';
import { freePort, onEachDatabase, until } from '../support/services.js';

onEachDatabase('a send', (kind) => {
  test('mails exactly those whom its dry run counted, once, and sending again mails only newcomers', async () => {
    const barred = [{ unsubscribed_at: '2025-01-01' }, { is_suspended: true }, { email_verified_at: '' }];
    const users = people(60, (index) => barred[index] ?? {});
    const { segmail, relay, counts } = await readyToSend(kind, users);
    const everyone = 'email is set';

    const dryRun = await segmail.campaigns.dryRun('news', everyone);
    expect(dryRun).toMatchObject({
      matched: 60,
      sendable: 57,
      excluded: { unsubscribed: 1, suspended: 1, unverified: 1 },
    });
    expect((await segmail.campaigns.status('news')).state).toBe('draft');

    expect(await segmail.campaigns.send('news', everyone, { chunkSize: 7 })).toMatchObject({
      planned: 57,
      state: 'finished',
    });
    expect(relay.recipients()).toEqual(emails(users.slice(3)));
    expect(await counts()).toEqual({
      pending: 0,
      sending: 0,
      sent: 57,
      failed: 0,
      unknown: 0,
      skipped: 0,
      held_out: 0,
      cancelled: 0,
    });

    await segmail.users.import(csvFile(people(61).slice(60)));
    expect(await segmail.campaigns.dryRun('news', everyone)).toMatchObject({
      sendable: 1,
      excluded: { already_sent: 57 },
    });
    await segmail.campaigns.send('news', everyone);
    expect(relay.mails.slice(57).map(({ to }) => to)).toEqual(['u60@example.com']);
  });

  test('skips users who changed after it was planned, names the rule, and goes on past a chunk that is all skipped', async () => {
    const { segmail, relay, ledger } = await readyToSend(
      kind,
      people(6, () => ({ country: 'US' })),
    );
    await segmail.campaigns.send('news', 'country = US and count(order) = 0', { wait: false, chunkSize: 2 });
    await segmail.users.unsubscribe('u0@example.com');
    await segmail.users.set('u1@example.com', { is_suspended: 'true' });
    await segmail.users.set('u2@example.com', { country: 'DE' });
    await segmail.events.import(csvFile([{ email: 'u3@example.com', type: 'order', at: daysAgo(0) }]));
    await segmail.runWorker({ untilIdle: true });

    expect(relay.recipients()).toEqual(['u4@example.com', 'u5@example.com']);
    expect(Object.values(await ledger()).map(({ state, reason }) => `${state} ${reason}`)).toEqual([
      'skipped eligible (unsubscribed)',
      'skipped eligible (suspended)',
      'skipped country = "US"',
      'skipped count(order) = 0',
      'sent null',
      'sent null',
    ]);
  });

  test('checks the rule at the time of the mail, and not of the plan', async () => {
    let now = Date.now();
    const { segmail, ledger } = await readyToSend(
      kind,
      people(1, () => ({ last_login_at: daysAgo(29.99) })),
      undefined,
      { clock: () => now },
    );
    await segmail.campaigns.send('news', { segment: 'active' }, { wait: false });
    now += 3_600_000;
    await segmail.runWorker({ untilIdle: true });
    expect((await ledger())['u0@example.com']).toMatchObject({ state: 'skipped', reason: 'activity(active)' });
  });

  test('withholds the mail of a user who unsubscribes while a slow relay keeps it waiting', async () => {
    const [asked, answer] = [latch(), latch()];
    const { segmail, relay, ledger } = await readyToSend(kind, people(2), async (stage) => {
      if (stage !== 'recipient') return;
      asked.open();
      await answer.opened;
    });
    const sending = segmail.campaigns.send('news', 'not received(news, 30d)');
    await asked.opened;
    await segmail.users.unsubscribe('u0@example.com');
    await sleep(1_000);
    answer.open();
    await sending;
    // The other was checked twice too, and its own delivery did not count as received.
    expect(relay.recipients()).toEqual(['u1@example.com']);
    expect((await ledger())['u0@example.com']).toMatchObject({
      state: 'skipped',
      reason: 'eligible (unsubscribed)',
      sent_at: null,
    });
  });

  test('keeps the content that it was planned with', async () => {
    const { segmail, relay } = await readyToSend(
      kind,
      people(1, () => ({ name: 'Ann Lee' })),
    );
    await segmail.campaigns.send('news', ALL, { wait: false });
    await segmail.campaigns.create({ ...NEWS, subject: 'Edited' });
    await segmail.runWorker({ untilIdle: true });
    expect((await relay.parsed()).subject).toBe('Hello Ann');
  });

  test('started twice at once gives one mail each', async () => {
    const { segmail, settings, relay } = await readyToSend(kind, people(200));
    const results = await Promise.all([segmail, open(settings)].map(({ campaigns }) => campaigns.send('news', ALL)));
    expect(results.map(({ planned }) => planned).sort()).toEqual([0, 200]);
    expect(relay.recipients()).toEqual(emails(people(200)));
  });

  test('is refused without a selection, a sender, a public URL or a relay that answers, and plans nothing', async () => {
    const { segmail, settings } = await readyToSend(kind, people(1));
    const sendWith = (changes) => open({ ...settings, ...changes }).campaigns.send('news', ALL);
    await expect(segmail.campaigns.send('news')).rejects.toThrow('--segment all');
    await expect(sendWith({ from: undefined })).rejects.toThrow('SEGMAIL_FROM');
    await expect(sendWith({ publicUrl: undefined })).rejects.toThrow('SEGMAIL_PUBLIC_URL');
    await expect(sendWith({ smtpUrl: undefined })).rejects.toThrow('SEGMAIL_SMTP_URL');
    const port = await freePort();
    await expect(sendWith({ smtpUrl: `smtp://me:hunter2@127.0.0.1:${port}` })).rejects.toThrow(
      `Cannot reach smtp://127.0.0.1:${port} (`,
    );
    await expect(sendWith({ redisUrl: `redis://:hunter2@127.0.0.1:${port}` })).rejects.toThrow(
      `Cannot use Redis at redis://127.0.0.1:${port} (`,
    );
    expect((await segmail.campaigns.status('news')).state).toBe('draft');
  });

  test('tells listeners what it did, and one that throws does not stop it', async () => {
    const { segmail } = await readyToSend(
      kind,
      people(3),
      (stage, to) => to === 'u1@example.com' && '550 5.1.1 No such user',
    );
    const heard: string[] = [];
    for (const name of ['sent', 'skipped', 'failed'] as const)
      segmail.on(name, ({ email }) => heard.push(`${name} ${email}`));
    segmail.on('finished', ({ name }) => heard.push(`finished ${name}`));
    segmail.on('skipped', () => {
      throw new Error('a fault of the listener');
    });
    await segmail.campaigns.send('news', ALL, { wait: false });
    await segmail.users.unsubscribe('u0@example.com');
    await segmail.runWorker({ untilIdle: true });
    expect(heard).toEqual(['skipped u0@example.com', 'sent u2@example.com', 'failed u1@example.com', 'finished news']);
  });

  test('that is small is not stuck behind a huge one', async () => {
    const { segmail, counts } = await readyToSend(kind, people(3000), undefined, { rate: '20/s' });
    await segmail.campaigns.create({ ...NEWS, name: 'small', subject: 'Small' });
    await segmail.campaigns.send('news', ALL, { wait: false });
    const stop = new AbortController();
    const working = segmail.runWorker({ signal: stop.signal });
    await until(async () => (await counts()).sent > 0);
    await segmail.campaigns.send('small', 'email starts with u299', { wait: false });
    expect((await segmail.campaigns.watch('small')).counts.sent).toBe(11);
    stop.abort();
    await working;
    expect((await counts()).pending).toBeGreaterThan(2500);
  });
});
