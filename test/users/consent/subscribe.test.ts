import { expect, test } from 'vitest';
import { openDatabase } from '../../../src/db/engines/open.js';
import { cli } from '../../support/cli.js';
import { holdByImport } from '../../support/holds.js';
import { ALL, csvFile, people, readyToSend } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const USERS = people(3, (index) => ({ external_id: `x${index}` }));
const at = (name) => `${name}@example.com`;

onEachDatabase('a no', (kind) => {
  async function ready() {
    const installed = await readyToSend(kind, USERS);
    const move = (from, to) => installed.segmail.users.set(at(from), { email: at(to), email_verified_at: 'now' });
    return { ...installed, ...cli(installed.env), move };
  }

  test('sticks to the user and to the address, until each is resubscribed', async () => {
    const { segmail, relay, json, run } = await ready();
    await json('users', 'unsubscribe', '--id', 'x0');
    await json('users', 'set', at('u0'), `email=${at('new')}`, 'email_verified_at=now');
    await json('users', 'set', at('u1'), `email=${at('u0')}`, 'email_verified_at=now');
    const said = [{ change: 'unsubscribed', source: 'users unsubscribe', address: at('u0') }];
    for (const id of ['x0', 'x1'])
      expect(await json('users', 'show', '--id', id)).toMatchObject({ excluded: 'unsubscribed', consent: said });

    await json('users', 'resubscribe', '--id', 'x0', '--note', 'by phone');
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual([at('new'), at('u2')]);
    expect((await run('users', 'show', at('new'))).stdout).toMatch(
      /Consent\n.*\n.* unsubscribed +users unsubscribe +u0@example.com\n.* resubscribed .* by phone\n/,
    );
  });

  test('that was said of an address before its user came is in their log after they move', async () => {
    const { segmail, move } = await ready();
    await segmail.suppressions.import(csvFile([{ email: at('gone'), reason: 'unsubscribed' }]));
    await move('u0', 'gone');
    await move('gone', 'new');
    expect(await segmail.users.show(at('new'))).toMatchObject({
      sendable: false,
      consent: [{ change: 'unsubscribed' }],
    });
  });

  test('keeps a test mail from the address, as a hold does', async () => {
    const { segmail, relay, settings, move } = await ready();
    await segmail.users.unsubscribe(at('u0'));
    await move('u0', 'new');
    await segmail.users.set(at('u1'), { unsubscribed_types: 'News' });
    await holdByImport(settings.db, [at('u2')]);
    const refusals = { u0: 'has unsubscribed', new: 'has unsubscribed', u1: 'from news', u2: 'is held' };
    for (const [name, words] of Object.entries(refusals))
      await expect(segmail.campaigns.test('news', at(name))).rejects.toThrow(words);
    expect(relay.mails).toEqual([]);
  });

  test('by erasure keeps lists out until the person resubscribes, and their address gets no campaign twice', async () => {
    const { segmail, relay, json } = await ready();
    await segmail.campaigns.send('news', ALL);
    await segmail.users.unsubscribe(at('u0'));
    expect(await json('users', 'erase', '--id', 'x0')).toEqual({ erased: true, events: 0, deliveries: 1 });
    expect(await segmail.users.import(csvFile(USERS))).toMatchObject({ created: 0, rejected: 1 });

    await json('users', 'resubscribe', at('u0'));
    expect(await segmail.users.import(csvFile(USERS))).toMatchObject({ updated: 1, rejected: 0 });
    expect(await segmail.users.show({ external_id: 'x0' })).toMatchObject({
      sendable: true,
      consent: [{ change: 'resubscribed' }],
    });
    expect((await segmail.campaigns.dryRun('news', ALL)).excluded).toEqual({ already_sent: 3 });
    expect(relay.mails).toHaveLength(3);
  });

  test('leaves no address in any table once its person is erased', async () => {
    const { segmail, settings, move } = await ready();
    await move('u0', 'new');
    await move('u1', 'u0');
    await segmail.suppressions.import(csvFile([{ email: at('u0'), reason: 'complaint' }]));
    await segmail.users.erase(at('u0'));
    const db = openDatabase(settings.db);
    const rows: unknown[] = [];
    await db.read(async ({ orm, tables }) => {
      for (const table of Object.values(tables)) rows.push(...(await orm.select().from(table)));
    });
    await db.close();
    expect(rows.map((row) => JSON.stringify(row)).filter((row) => /u[01]@/.test(row))).toEqual([]);
    expect((await segmail.users.show(at('new'))).excluded).toBe('consent_unclear');
  });
});

test('the library erases nobody for a missing id', async () => {
  const { segmail } = await readyToSend(
    'sqlite',
    people(1, () => ({ external_id: 'undefined' })),
  );
  await expect(segmail.users.erase({} as never)).rejects.toMatchObject({ code: 'usage' });
});
