import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ALL, collect, csvFile, people, readyToSend, withUsers } from '../support/installation.js';
import { onEachDatabase, tempFile } from '../support/services.js';

onEachDatabase('leaving', (kind) => {
  test('by a suppressed address or domain holds in a send under way, and can be lifted', async () => {
    const { segmail, relay, ledger } = await readyToSend(
      kind,
      people(3, (index) => ({ email: `u@d${index}.example` })),
    );
    await segmail.campaigns.send('news', ALL, { wait: false });
    await segmail.suppressions.import(tempFile('list.txt', 'D0.example\nU@d1.example\n'));
    await segmail.runWorker({ untilIdle: true });
    expect([relay.recipients(), (await ledger())['u@d0.example'].reason]).toEqual([['u@d2.example'], 'suppressed']);
    await segmail.suppressions.remove('*@d0.example');
    expect(await collect(segmail.suppressions.list())).toMatchObject([{ target: 'u@d1.example', reason: 'manual' }]);
    await expect(segmail.suppressions.add('not one')).rejects.toThrow('neither an address nor a domain');
  });

  test('by unsubscribe or complaint is undone only by resubscribe, which is recorded', async () => {
    const { users, suppressions } = await withUsers(kind, people(1));
    const email = 'u0@example.com';
    await users.unsubscribe(email);
    await suppressions.add(email);
    await suppressions.import(csvFile([{ email, reason: 'Spam complaint' }]));
    await users.upsert({ email, unsubscribed_at: null });
    await expect(users.set(email, { unsubscribed_at: '' })).rejects.toThrow('resubscribe');
    await expect(suppressions.remove(email)).rejects.toThrow('resubscribe');
    expect((await users.show(email)).excluded).toBe('unsubscribed');
    await users.resubscribe(email, { note: 'asked by phone' });
    // The suppression by hand was the operator's, not the person's, and is lifted by itself.
    expect((await users.show(email)).excluded).toBe('suppressed');
    await suppressions.remove(email);
    expect(await users.show(email)).toMatchObject({
      sendable: true,
      resubscriptions: [{ note: 'asked by phone', lifted: expect.stringMatching(/unsubscribed.*complaint/) }],
    });
  });

  test('by erasure leaves no trace, stops a planned mail, and holds against a new import', async () => {
    const { segmail, relay, settings } = await readyToSend(
      kind,
      people(2, (index) => (index ? {} : { email: 'old.secret@example.com', name: 'Secret Person' })),
    );
    await segmail.users.set('old.secret@example.com', { email: 'secret@example.com', email_verified_at: 'now' });
    await segmail.events.record({ email: 'secret@example.com', type: 'order', properties: { item: 'secret thing' } });
    await segmail.campaigns.send('news', ALL, { wait: false });
    expect(await segmail.users.erase('secret@example.com')).toEqual({ erased: true, events: 1, deliveries: 1 });

    const again = [
      { email: 'SECRET@example.com' },
      { email: 'old.secret@example.com', unsubscribed_at: '2020-01-01' },
      { email: 'u1@example.com' },
    ];
    expect((await segmail.users.import(csvFile(again), { assumeVerified: true })).rejected).toBe(2);
    expect((await segmail.campaigns.send('news', ALL)).state).toBe('finished');
    expect([relay.recipients(), await collect(segmail.suppressions.list())]).toEqual([['u1@example.com'], []]);
    await segmail.close();
    if (kind === 'sqlite') expect(readFileSync(settings.db, 'latin1')).not.toMatch(/secret(@| person| thing)/i);
  });
});
