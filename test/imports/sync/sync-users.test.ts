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

    test('holds a user whose new address cannot be stored, and does not take the row for deleted', async () => {
      const { sync, change, standing } = await synced(kind, options);
      change(1, "email = 'removed'");
      expect(await sync()).toMatchObject({ rejected: 1, held: 1 });
      expect(await standing()).toEqual({ ...ALL_OK, ann: 'consent_unclear' });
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

  test('says whom a narrower query leaves behind, and suspends them on request', async () => {
    const { sync, standing } = await synced(kind);
    const query = 'select * from users where id > 1';
    expect((await sync({ query })).warnings).toEqual([expect.stringContaining('gave 1 user whom this one does not')]);
    await sync({ query, missing: 'deleted' });
    expect(await standing()).toEqual({ ...ALL_OK, ann: 'suspended' });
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
      expect.stringContaining('--map id=external_id'),
    ]);
    expect(await standing()).toEqual({ ...ALL_OK, lead: 'ok' });
  });
});
