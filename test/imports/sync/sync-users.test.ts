import { describe, expect, test } from 'vitest';
import { importing, sqliteApp } from '../../support/imports.js';
import { onEachDatabase } from '../../support/services.js';

const NAMES = ['ann', 'bo', 'cy', 'dee'];
const ALL_OK = { ann: 'ok', bo: 'ok', cy: 'ok', dee: 'ok' };

async function synced(kind, more = {}) {
  const app = sqliteApp(`
    create table users (id integer, email text, fullName text, marketing_opt_in default 1, status default 'subscribed',
      deleted_at, prefs default '{"newsletter":true}', version);
    insert into users (id, email, version) values ${NAMES.map((name, index) => `(${index + 1}, '${name}@example.com', ${index})`)}`);
  const ready = await importing(kind);
  const sync = (options = {}) =>
    ready.segmail.users.sync({
      from: app.from,
      query: 'select * from users',
      assumeVerified: true,
      ...more,
      ...options,
    });
  let version = 10;
  const change = (id, set) => app.execute(`update users set ${set}, version = ${version++} where id = ${id}`);
  const add = (id, name) =>
    app.execute(`insert into users (id, email, version) values (${id}, '${name}@example.com', ${version++})`);
  await sync();
  return { ...ready, ...app, sync, change, add };
}

onEachDatabase('a synced table', (kind) => {
  describe.each([{}, { cursor: 'version' }])('with %j', (options) => {
    test.each([
      ['marketing_opt_in = 0', 'marketing_opt_in = 1', 'unsubscribed'],
      ['marketing_opt_in = null', 'marketing_opt_in = 1', 'consent_unclear'],
      ["status = 'pending'", "status = 'subscribed'", 'consent_unclear'],
      ["status = 'cancelled'", "status = 'subscribed'", 'consent_unclear'],
      ["deleted_at = '2026-01-01'", 'deleted_at = null', 'suspended'],
      [`prefs = '{"newsletter":false}'`, `prefs = '{"newsletter":true}'`, 'unsubscribed'],
      ["prefs = '{}'", `prefs = '{"newsletter":true}'`, 'consent_unclear'],
    ])('is believed when %s, and when %s', async (out, back, reason) => {
      const { sync, change, standing } = await synced(kind, options);
      change(4, out);
      await sync();
      expect(await standing()).toEqual({ ...ALL_OK, dee: reason });
      change(4, back);
      await sync();
      expect(await standing()).toEqual(ALL_OK);
    });

    test('has its id, so a user who has unsubscribed stays so at a new address, whatever the app says', async () => {
      const { segmail, sync, change, standing } = await synced(kind, options);
      await segmail.users.unsubscribe('ann@example.com');
      change(1, "email = 'new@example.com'");
      await sync();
      expect(await standing()).toEqual({ new: 'unsubscribed', bo: 'ok', cy: 'ok', dee: 'ok' });
      expect(await segmail.users.show('new@example.com')).toMatchObject({ external_id: '1', attributes: { id: 1 } });
    });

    test('suspends the user of a deleted row until it is back', async () => {
      const { execute, sync, standing } = await synced(kind, options);
      execute('create table bin as select * from users where id = 1; delete from users where id = 1');
      expect((await sync({ dryRun: true })).warnings).toEqual([expect.stringContaining('Would suspend 1 user')]);
      expect([(await sync()).updated, await standing()]).toEqual([1, { ...ALL_OK, ann: 'suspended' }]);
      expect((await sync()).id).toBe(null);
      execute('insert into users select * from bin');
      await sync();
      expect(await standing()).toEqual(ALL_OK);
    });

    test("lets a new account take a deleted one's address", async () => {
      const { segmail, execute, add, sync } = await synced(kind, options);
      execute('delete from users where id = 1');
      add(9, 'ann');
      expect(await sync()).toMatchObject({ created: 1, rejected: 0 });
      expect(await segmail.users.show('ann@example.com')).toMatchObject({ external_id: '9', sendable: true });
      expect((await segmail.users.show({ external_id: '1' })).excluded).toBe('suspended');
    });

    test.each(['true', 'id > 1'])(
      'stops when the rows where %s vanish, unless told that they were deleted',
      async (where) => {
        const { execute, sync, standing } = await synced(kind, options);
        execute(`delete from users where ${where}`);
        await expect(sync()).rejects.toThrow('--missing deleted');
        expect(await standing()).toEqual(ALL_OK);
        await sync({ missing: 'deleted' });
        expect(await standing()).toMatchObject({ bo: 'suspended', cy: 'suspended', dee: 'suspended' });
      },
    );

    test('lets a new account take the address that a deleted one was stripped of', async () => {
      const { segmail, sync, change, add } = await synced(kind, options);
      change(1, "email = null, deleted_at = '2026-01-01'");
      add(9, 'ann');
      expect(await sync()).toMatchObject({ created: 1, rejected: 1 });
      expect(await segmail.users.show('ann@example.com')).toMatchObject({ external_id: '9', sendable: true });
    });

    test('is not moved back to a former address by an old dump', async () => {
      const { load, sync, change, standing } = await synced(kind, options);
      change(1, "email = 'new@example.com'");
      await sync();
      await load('external_id,email\n1,ann@example.com');
      expect(Object.keys(await standing())).toEqual(['new', 'bo', 'cy', 'dee']);
    });

    test('suspends a user whose new address cannot be stored, until it can', async () => {
      const { sync, change, standing } = await synced(kind, options);
      change(1, "email = 'removed'");
      expect(await sync()).toMatchObject({ rejected: 1 });
      expect(await standing()).toEqual({ ...ALL_OK, ann: 'suspended' });
      change(1, "email = 'ann@example.com'");
      await sync();
      expect(await standing()).toEqual(ALL_OK);
    });
  });

  test('is read again from the start under a new --map, which later runs need not repeat', async () => {
    const { sync, change, standing } = await synced(kind, { cursor: 'version' });
    change(1, 'marketing_opt_in = 0');
    change(2, "fullName = 'Bo'");
    await sync();
    await sync({ map: { marketing_opt_in: 'attr.beta' } });
    change(3, 'marketing_opt_in = 0');
    await sync();
    expect(await standing()).toEqual(ALL_OK);
  });

  test('keeps its users when the query drops or gains the id', async () => {
    const { sync, standing } = await synced(kind);
    for (const columns of ['email', 'id, email']) await sync({ query: `select ${columns} from users` });
    expect(await standing()).toEqual(ALL_OK);
  });

  test('suspends whom an edited query leaves out, until the first query gives them again', async () => {
    const { sync, standing } = await synced(kind);
    await sync({ query: 'select * from users where id > 1' });
    expect(await standing()).toEqual({ ...ALL_OK, ann: 'suspended' });
    await sync();
    expect(await standing()).toEqual(ALL_OK);
  });

  test.each(['users where id = 4', 'everyone'])(
    'says whom a query on %s leaves behind, and suspends them on request',
    async (rest) => {
      const { execute, sync, standing } = await synced(kind);
      execute('create view everyone as select * from users where id > 1');
      const query = `select * from ${rest}`;
      expect((await sync({ query })).warnings).toEqual([expect.stringContaining('whom this one does not')]);
      expect(await standing()).toEqual(ALL_OK);
      await sync({ query, missing: 'deleted' });
      expect(await standing()).toMatchObject({ ann: 'suspended', dee: 'ok' });
    },
  );

  test('misses a row that was deleted while its database moved', async () => {
    const { from, execute, sync, standing } = await synced(kind);
    execute(`delete from users where id = 1; vacuum into '${from}.moved'`);
    await sync({ from: `${from}.moved` });
    expect(await standing()).toEqual({ ...ALL_OK, ann: 'suspended' });
  });

  test('reads a row that turns up behind the cursor, and only once', async () => {
    const { execute, sync, standing } = await synced(kind, { cursor: 'version' });
    execute("insert into users (id, email, version) values (8, 'late@example.com', -5), (9, 'bad', -9)");
    await sync();
    expect([await standing(), await sync()]).toMatchObject([{ late: 'ok' }, { unchanged: 1, rejected: 0 }]);
  });

  test('reads a row that comes back before it lifts the suspension', async () => {
    const { execute, sync, standing } = await synced(kind, { cursor: 'version' });
    execute('create table bin as select * from users where id = 1; delete from users where id = 1');
    await sync();
    execute('update bin set marketing_opt_in = 0, version = 1; insert into users select * from bin');
    await sync();
    expect((await standing()).ann).toBe('unsubscribed');
  });

  test('is not blinded by a time in the future', async () => {
    const { execute, sync, standing } = await synced(kind);
    execute("update users set version = iif(id = 4, '2099-01-01 00:00:00', '2026-01-01 00:00:00')");
    expect((await sync({ cursor: 'version' })).cursor).toBe('2026-01-01 00:00:00');
    execute("update users set marketing_opt_in = 0, version = '2026-02-01T00:00:00Z' where id = 1");
    await sync({ cursor: 'version' });
    expect((await standing()).ann).toBe('unsubscribed');
  });

  test('takes no yes from a row that has gone back in time, until it changes again', async () => {
    const { execute, sync, change, standing } = await synced(kind, { cursor: 'version' });
    change(1, 'marketing_opt_in = 0');
    await sync();
    execute('update users set marketing_opt_in = 1, version = 0 where id = 1');
    expect((await sync()).warnings).toEqual([expect.stringContaining('1 row in an older state')]);
    await sync({ full: true });
    expect((await standing()).ann).toBe('unsubscribed');
    change(1, 'marketing_opt_in = 1');
    await sync();
    expect(await standing()).toEqual(ALL_OK);
  });

  test('finds a key that is named after its table, and says when there is none', async () => {
    const { from, execute } = sqliteApp(
      "create table ps_customer (id_customer, email, newsletter); insert into ps_customer values (7, 'a@example.com', 1)",
    );
    const { users } = (await importing(kind)).segmail;
    await users.sync({ from, query: 'select * from ps_customer' });
    expect(await users.show('a@example.com')).toMatchObject({ external_id: '7', attributes: { id_customer: 7 } });
    execute("create table leads (email, newsletter); insert into leads values ('b@example.com', 1)");
    expect((await users.sync({ from, query: 'select * from leads', assumeVerified: true })).warnings).toEqual([
      expect.stringContaining('--map COLUMN=external_id'),
    ]);
  });

  test('with --missing keep, misses nobody, then or later', async () => {
    const { execute, sync, standing } = await synced(kind);
    execute('delete from users where id > 1');
    await sync({ missing: 'keep' });
    await sync();
    expect(await standing()).toEqual(ALL_OK);
  });

  test("does not take a second table's ids for the first one's", async () => {
    const { execute, sync, standing } = await synced(kind);
    execute("create table leads (id, email, opt_in); insert into leads values (1, 'lead@example.com', 1)");
    expect((await sync({ query: 'select * from leads' })).warnings).toEqual([
      expect.stringContaining('other ids are stored'),
    ]);
    expect(await standing()).toEqual({ ...ALL_OK, lead: 'ok' });
  });
});
