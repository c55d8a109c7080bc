import { expect, test } from 'vitest';
import { openDatabase } from '../../src/db/engines/open.js';
import { holdByImport } from '../support/holds.js';
import { ALL, csvFile, daysAgo, emails, open, people, readyToSend, served } from '../support/installation.js';
import { emptyDatabase, onEachDatabase } from '../support/services.js';

async function dump(location) {
  const db = openDatabase(location);
  const rows = {};
  await db.read(async ({ orm, tables }) => {
    for (const [name, table] of Object.entries(tables)) rows[name] = await orm.select().from(table);
  });
  await db.close();
  return Object.entries(rows).map(([name, all]: any) => [name, all.map(sorted).sort()]);
}

function sorted(row) {
  const byKey = (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  return JSON.stringify(row, byKey);
}

onEachDatabase('a copy', (kind) => {
  test('holds every row, keeps old links working, and goes on with a send that the source gives up', async () => {
    const users = people(2100, (index) => ({ name: `Zoë "${index}"`, tags: 'a,b', seats: index / 4 }));
    const refuse = (_, to) => to === 'u1@example.com' && '550 5.1.1 Unknown';
    const { segmail, settings, relay } = await readyToSend('sqlite', users, refuse, { rate: '9999/d' });
    await segmail.events.import(
      csvFile(Array(2500).fill({ email: 'u0@example.com', type: 'order', at: daysAgo(1), total: 9.5 })),
    );
    await segmail.history.import(csvFile([{ email: 'u0@example.com', campaign_type: 'old', sent_at: daysAgo(1) }]));
    await segmail.campaigns.send('news', 'attr.seats < 1');
    await segmail.campaigns.send('news', 'attr.seats < 2', { wait: false });

    const [db, before] = [await emptyDatabase(kind), await dump(settings.db)];
    expect((await segmail.copyTo(db)).rows).toMatchObject({
      users: 2100,
      events: 2500,
      deliveries: 8,
      suppressions: 1,
    });
    expect(await dump(db)).toEqual(before);
    expect((await segmail.campaigns.status('news')).state).toBe('paused');

    const copy = open({ ...settings, db });
    expect((await copy.users.import(csvFile(people(2101).slice(2100)))).created).toBe(1);
    await copy.campaigns.send('news', 'attr.seats is not set');
    expect(relay.recipients()).toEqual(emails([users[0], ...users.slice(2, 8), { email: 'u2100@example.com' }]));

    await fetch((await served(copy)) + /\/u\/[\w-]+/.exec(relay.mails[0].raw)![0], { method: 'POST' });
    expect((await copy.segments.count(ALL)).matched).toBe(2100);
  });

  test('keeps the consent log and the imports, and numbers new ones after them', async () => {
    const { segmail, settings } = await readyToSend(
      'sqlite',
      people(4, (index) => ({ external_id: `x${index}` })),
    );
    await segmail.campaigns.send('news', ALL);
    const leaver = csvFile([{ email: 'u0@example.com', unsubscribed_at: '2026-01-01' }]);
    await segmail.users.import(leaver);
    await segmail.users.import(leaver);
    await holdByImport(settings.db, ['u1@example.com']);
    await segmail.users.set('u2@example.com', { email: 'moved@example.com' });
    await segmail.users.erase('u3@example.com');

    const db = await emptyDatabase(kind);
    const rows = { consent: 2, consent_repeats: 1, holds: 1, imports: 4, mailed_addresses: 1, erasures: 2 };
    expect((await segmail.copyTo(db)).rows).toMatchObject(rows);
    expect(await dump(db)).toEqual(await dump(settings.db));

    const copy = open({ ...settings, db });
    expect((await copy.users.import(leaver)).id).toBe(5);
    for (const id of [2, 3, 5]) await copy.imports.undo(id);
    expect((await copy.users.release()).released).toBe(1);
    expect((await copy.users.show('u0@example.com')).sendable).toBe(true);
  });

  test('never goes into a database that holds data, or into itself', async () => {
    const [source, target] = [await readyToSend('sqlite', people(1)), await readyToSend(kind, people(2))];
    await expect(source.segmail.copyTo(target.settings.db)).rejects.toThrow('already holds');
    await expect(source.segmail.copyTo(source.settings.db)).rejects.toThrow('is this database');
    expect((await target.segmail.segments.count()).matched).toBe(2);
  });
});
