import Sqlite from 'better-sqlite3';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  ALL,
  collect,
  csvFile,
  linksIn,
  NEWS,
  open,
  people,
  readyToSend,
  served,
  stoppedClock,
} from '../../support/installation.js';
import { mappedApp, MAPPING } from '../../support/mapped-app.js';
import { latch } from '../../support/relay.js';
import { emptyDatabase, onEachDatabase, services } from '../../support/services.js';

const u = (...ids) => ids.map((id) => `u${id}@example.com`);

/** Plans a send to all, lets `meanwhile` happen, and then sends. */
async function sendAfter({ segmail }, meanwhile, selection: any = ALL) {
  await segmail.campaigns.send('news', selection, { wait: false });
  await meanwhile();
  await segmail.runWorker({ untilIdle: true });
}

onEachDatabase("a send on an app's tables", (kind) => {
  test('mails whom its dry run counts, and names why not the others', async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 11);
    await execute(`
      update users set marketing_ok = false where id = 1; update users set marketing_ok = null where id = 2;
      update users set confirmed = null where id = 3; update users set deleted_at = '2026-01-01' where id = 4;
      update users set email = 'nobody' where id = 5; update users set email = null where id = 6;
      update users set email = ' U1@Example.com' where id = 7; update users set email = 'U8@example.com' where id = 9`);
    await segmail.suppressions.add('u10@example.com');
    const excluded = { unsubscribed: 1, suppressed: 1, bad_address: 2, duplicate_address: 1 };
    expect(await segmail.campaigns.dryRun('news', ALL)).toMatchObject({ sendable: 2, excluded });
    expect((await segmail.segments.count({})).excluded).toMatchObject({ unsubscribed: 3, unverified: 1, suspended: 1 });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(11, 8));
    expect((await segmail.campaigns.dryRun('news', ALL)).sendable).toBe(0);
  });

  test('gives the one mail of a shared address to a row that matches', async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 2);
    await execute("update users set email = 'u1@example.com', seats = 9 where id = 2");
    await segmail.campaigns.send('news', 'attr.seats > 5');
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(1));
  });

  test('reads the app again before each mail', async () => {
    const app = await mappedApp(kind, 8);
    await sendAfter(
      app,
      () =>
        app.execute(`
      update users set marketing_ok = false where id = 1; delete from users where id = 2;
      insert into events values (3, '2026-01-01', 5); update users set email = 'new@example.com' where id = 4;
      update users set email = 'none' where id = 5; insert into users (id, email, marketing_ok) values (9, 'U6@example.com', false);
      update users set email = 'u8@example.com' where id = 7`),
      'count(order) = 0',
    );
    expect(app.relay.recipients()).toEqual(['new@example.com', ...u(8)]);
    const reasons = (await collect<any>(app.segmail.campaigns.recipients('news'))).map(({ reason }) => reason);
    expect(reasons).toEqual([
      'eligible (unsubscribed)',
      'deleted',
      'count(order) = 0',
      null,
      'bad_address',
      'eligible (unsubscribed)',
      'this address has had the campaign',
      null,
    ]);
  });

  test('stops for an opt-out that the app commits while it runs', async () => {
    const [asked, answer] = [latch(), latch()];
    const { segmail, execute, relay } = await mappedApp(
      kind,
      3,
      (stage) => stage === 'end' && (asked.open(), answer.opened),
      { connections: 1 },
    );
    const sending = segmail.campaigns.send('news', ALL);
    await asked.opened;
    await execute('update users set marketing_ok = false where id = 3');
    answer.open();
    await sending;
    expect(relay.recipients()).toEqual(u(1, 2));
  });

  test('follows two users who swap addresses', async () => {
    const app = await mappedApp(kind, 2);
    await sendAfter(app, () => app.execute("update users set email = 'u' || (3 - id) || '@example.com'"));
    expect(app.relay.recipients()).toEqual(u(1, 2));
  });

  test("keeps a link's no with the user and with the address", async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 2, undefined, { connections: 1 });
    await segmail.campaigns.send('news', 'external_id = "1"');
    const link = new URL(linksIn((await relay.parsed()).html).at(-1));
    await fetch((await served(segmail)) + link.pathname, {
      method: 'POST',
      body: new URLSearchParams('List-Unsubscribe=One-Click'),
    });
    await execute(
      "update users set email = 'new@example.com' where id = 1; insert into users (id, email) values (9, 'u1@example.com')",
    );
    await segmail.campaigns.create({ ...NEWS, name: 'more', subject: 'More' });
    expect((await segmail.campaigns.dryRun('more', ALL)).sendable).toBe(1);
    await segmail.campaigns.send('more', ALL);
    expect(relay.recipients()).toEqual(u(1, 2));
    await segmail.users.resubscribe({ external_id: 9 });
    expect(await collect(segmail.segments.users({}, { sendable: true }))).toMatchObject([
      { external_id: '2' },
      { external_id: '9' },
    ]);
  });

  test('mails neither a mailbox nor a user twice, whatever the app does to accounts', async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 1);
    await segmail.campaigns.send('news', ALL);
    await execute(
      "update users set email = 'new@example.com'; insert into users (id, email) values (2, 'u1@example.com')",
    );
    expect((await segmail.campaigns.dryRun('news', ALL)).excluded).toEqual({ already_sent: 2 });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(1));
  });

  test("counts the app's events for a goal, beside pushed ones", async () => {
    const clock = stoppedClock();
    const { segmail, execute } = await mappedApp(kind, 3, undefined, { clock });
    await segmail.campaigns.create({ ...NEWS, name: 'offer', subject: 'Offer', goal: 'order' });
    await segmail.campaigns.send('offer', ALL);
    await execute(
      "insert into events values (1, '2027-01-05 00:00:00', 5), (3, '2026-01-01', 5); delete from users where id = 3",
    );
    clock.set('2027-01-06T00:00:00Z');
    await segmail.events.record([
      { email: 'U2@example.com', type: 'order' },
      { external_id: '1', type: 'order', properties: { total: 2 } },
    ]);
    expect((await segmail.segments.count('sum(order.total) = 7 and received(offer)')).matched).toBe(1);
    expect((await segmail.campaigns.report('offer')).countries).toMatchObject([
      { name: 'DE', users: 2, goal: 2 },
      { name: 'unknown', goal: 0 },
    ]);
  });

  test('goes by the local time of a zone as the app spells it', async () => {
    const mapping = MAPPING.replace('  country:', "  timezone: case when id = 1 then 'Tokyo' end\n  country:");
    const clock = stoppedClock('2027-01-05T00:30:00Z');
    const { segmail, relay } = await mappedApp(kind, 2, undefined, { mapping, clock });
    await segmail.campaigns.send('news', ALL, { at: '2027-01-05T09:00', local: true, wait: false });
    await segmail.runWorker({ untilIdle: true });
    expect(relay.recipients()).toEqual(u(1));
  });

  test('sends nothing while consent is still to be filled in', async () => {
    const { segmail } = await mappedApp(kind, 2, undefined, { mapping: MAPPING.replace('marketing_ok', 'TODO') });
    expect(await segmail.segments.count(ALL)).toMatchObject({ matched: 2, excluded: { consent_unclear: 2 } });
    await expect(segmail.campaigns.send('news', ALL)).rejects.toThrow('segmail.yaml:6 (users.subscribed): still TODO');
  });

  test('takes over an installation that had its own users, with their ledger and unsubscribes', async () => {
    const before = await readyToSend(
      kind,
      people(4, (index) => ({ external_id: index < 3 ? index : '' })),
    );
    await before.segmail.campaigns.send('news', 'email in ("u1@example.com", "u3@example.com")');
    await before.segmail.users.unsubscribe('u2@example.com');
    const { segmail, execute, relay } = await mappedApp(kind, 4, undefined, { db: before.settings.db });
    await execute("update users set email = 'new' || id || '@example.com' where id < 3");
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(4));
    await expect(before.segmail.campaigns.send('news', ALL)).rejects.toThrow('SEGMAIL_APP_DB is not set');
  });

  test('follows a user who had no id and has said no to a new address', async () => {
    const before = await readyToSend(kind, people(3));
    await before.segmail.users.unsubscribe('u1@example.com');
    const { segmail, execute, relay } = await mappedApp(kind, 2, undefined, { db: before.settings.db });
    await execute("update users set email = 'new' || id || '@example.com'");
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(['new2@example.com']);
  });

  test('heeds a type that any row with the address has left, also as a JSON list in text', async () => {
    const app = await mappedApp(kind, 5, undefined, {
      mapping: MAPPING.replace('name: name', 'unsubscribed_types: name'),
    });
    await app.execute(`update users set name = '["x", "News"]', email = 'u2@example.com' where id = 1`);
    expect((await app.segmail.campaigns.dryRun('news', ALL)).sendable).toBe(3);
    await sendAfter(app, () => app.execute("update users set name = 'news', email = 'u3@example.com' where id = 4"));
    expect(app.relay.recipients()).toEqual(u(5));
  });

  test('lists a mail under the address that it went to, after another user has taken that', async () => {
    const { segmail, execute, ledger } = await mappedApp(kind, 1);
    await segmail.campaigns.send('news', ALL);
    await execute("delete from users; insert into users (id, email) values (2, 'u1@example.com')");
    await segmail.users.unsubscribe({ external_id: 2 });
    expect(Object.keys(await ledger())).toEqual(u(1));
  });

  test('leaves the fields of users to the app, and takes their no', async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 3);
    const { users } = segmail;
    for (const change of [
      () => users.import(csvFile(people(1))),
      () => users.upsert({ email: 'a@example.com' }),
      () => users.set('u1@example.com', { name: 'x' }),
    ])
      await expect(change()).rejects.toThrow('belong to the app');
    await users.unsubscribe({ external_id: 1 });
    await users.erase('u2@example.com');
    expect((await segmail.campaigns.dryRun('news', ALL)).sendable).toBe(1);
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(3));
    expect(await users.show('u1@example.com')).toMatchObject({
      name: 'Ann Secret',
      excluded: 'unsubscribed',
      consent: [{ change: 'unsubscribed' }],
    });
    await execute('delete from users where id = 3');
    expect((await users.erase('u3@example.com')).deliveries).toBe(1);
  });

  test('names the line that a changed schema no longer fits, and still takes unsubscribes', async () => {
    const { segmail, execute, relay } = await mappedApp(kind, 1);
    await segmail.campaigns.send('news', ALL);
    await execute('alter table users rename column seats to places');
    await expect(segmail.segments.count(ALL)).rejects.toMatchObject({
      code: 'invalid_setting',
      message: expect.stringContaining(':10 (users.attributes.seats)'),
    });
    const link = new URL(linksIn((await relay.parsed()).html).at(-1));
    await fetch((await served(segmail)) + link.pathname, {
      method: 'POST',
      body: new URLSearchParams('List-Unsubscribe=One-Click'),
    });
    await execute('alter table users rename column places to seats');
    expect((await segmail.segments.count({})).excluded).toEqual({ unsubscribed: 1 });
  });
});

test("an app's SQLite file is not changed, and its names are not kept", async () => {
  const { segmail, settings } = await mappedApp('sqlite', 2);
  const before = readFileSync(settings.appDb);
  await segmail.campaigns.send('news', ALL);
  await segmail.close();
  expect(readFileSync(settings.appDb).equals(before)).toBe(true);
  expect(readFileSync(settings.db, 'latin1')).not.toMatch(/Ann Secret|Germany/i);
});

test("a send goes on while the app's SQLite file is in the middle of a write", async () => {
  const { segmail, settings, relay } = await mappedApp('sqlite', 2);
  const app = new Sqlite(settings.appDb).exec('begin immediate; update users set marketing_ok = false');
  await segmail.campaigns.send('news', ALL);
  app.exec('commit').close();
  expect(relay.mails).toHaveLength(2);
});

test("an app's file that is not there is not made", async () => {
  const { settings } = await mappedApp('sqlite', 1);
  const { segments, suppressions } = open({ ...settings, appDb: `${settings.appDb}.typo` });
  await expect(segments.count(ALL)).rejects.toThrow('is not there');
  expect(await suppressions.add('a@example.com')).toMatchObject({ added: 1 });
});

test.skipIf(!services.postgres)(
  'a copy takes the no of a user whom it does not have yet, and the types that any row with an address has left',
  async () => {
    const mapping = MAPPING.replace('name: name', 'unsubscribed_types: name');
    const { segmail, execute, relay } = await mappedApp('sqlite', 3, undefined, {
      mapping,
      db: await emptyDatabase('postgres'),
    });
    await segmail.sync();
    await execute(
      "insert into users (id, email) values (9, 'u9@example.com'); update users set name = 'news', email = 'u1@example.com' where id = 2",
    );
    await segmail.users.unsubscribe({ external_id: 9 });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(u(3));
  },
);
