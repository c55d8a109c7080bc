import { expect, test } from 'vitest';
import { copiedApp, MAPPING, onEachCopiedApp } from '../../support/copied-app.js';
import { ALL, collect, NEWS, open } from '../../support/installation.js';
import { emptyDatabase, tempFile } from '../../support/services.js';

onEachCopiedApp('the copy', (kind) => {
  test('takes consent from three expressions alone, and believes them both ways', async () => {
    const { segmail, exec } = await copiedApp(kind, 8);
    await expect(segmail.segments.count(ALL)).rejects.toThrow('Run "segmail sync"');
    await exec(`update accounts set marketing = null where id = 1; update accounts set confirmed = null where id = 2;
      update accounts set banned = true where id = 3; update accounts set address = 'nobody' where id = 4;
      update accounts set status = 'unsubscribed', full_name = 'Do not mail' where id = 5`);
    const { users } = await segmail.sync();
    expect(users).toMatchObject({ created: 7, rejected: 1 });
    expect(users!.rejections[0].reason).toMatch(/^the user 4: their address/);
    const excluded = { unsubscribed: 1, unverified: 1, suspended: 1 };
    expect(await segmail.segments.count({})).toMatchObject({ sendable: 4, excluded });
    expect((await segmail.sync()).users).toMatchObject({ created: 0, updated: 0, unchanged: 7 });

    await exec(`update accounts set marketing = true, confirmed = true, banned = false;
      update accounts set address = null where id = 8; delete from accounts where id = 7`);
    await segmail.sync();
    expect(await segmail.segments.count({})).toMatchObject({ sendable: 5, excluded: { suspended: 2 } });
  });

  test('reads times in the zone and unit of the mapping, and clears what it no longer maps', async () => {
    const { segmail, exec, remap } = await copiedApp(kind, 1);
    await exec(`update accounts set full_name = 'Ann', status = 'pro', seen = 1700000000;
      insert into orders values (1, 1, '2026-01-01 09:00:00', 1250), (2, 1, null, 1), (3, 99, '2026-01-01', 1)`);
    remap('users:', 'timezone: Asia/Tokyo\nusers:\n  last_login_at: { sql: seen, as: seconds }');
    expect((await segmail.sync()).events.order).toMatchObject({ created: 1, rejected: 1 });
    expect(await collect(segmail.segments.users({}))).toMatchObject([
      { external_id: '1', name: 'Ann', last_login_at: new Date(1.7e12), attributes: { status: 'pro' } },
    ]);
    const rule = 'count(order, total = 12.5 and at = "2026-01-01T00:00:00Z") = 1';
    expect((await segmail.segments.count(rule)).matched).toBe(1);

    remap(/ {2}name:.*/s, '');
    await segmail.sync();
    const [user] = await collect(segmail.segments.users({}));
    expect([user.name, user.last_login_at, user.attributes]).toEqual([null, null, {}]);
    expect((await segmail.segments.count('count(order) = 0')).matched).toBe(1);
  });

  test('gives rows with one address one mail, and none if either has opted out', async () => {
    const { segmail, exec, mailed, createNews } = await copiedApp(kind, 6);
    await exec(`update accounts set address = 'U1@example.com' where id = 2;
      update accounts set address = 'U3@example.com', marketing = false where id = 4;
      update accounts set address = 'u6@example.com', confirmed = false where id = 5`);
    await createNews();
    await segmail.campaigns.send('news', ALL);
    expect(mailed()).toEqual(['u1', 'u6']);
    await exec('update accounts set marketing = true');
    await segmail.campaigns.send('news', ALL);
    expect(mailed()).toEqual(['u1', 'u3', 'u6']);
  });

  test('holds everyone for a TODO, names the line of a mistake, and stops when most rows go', async () => {
    const { segmail, exec, remap } = await copiedApp(kind, 6);
    remap('subscribed: marketing', 'subscribed: TODO');
    expect((await segmail.sync()).warnings.join()).toMatch(/segmail.yaml:6 .* still TODO/);
    expect(await segmail.segments.count({})).toMatchObject({ sendable: 0, excluded: { consent_unclear: 6 } });
    remap('cents / 100.0', 'pence');
    await expect(segmail.sync()).rejects.toMatchObject({
      code: 'invalid_setting',
      message: expect.stringMatching(/segmail.yaml:16 \(events.order.properties.total\): .*pence/),
    });
    remap('', '');
    await segmail.sync();
    await exec('delete from accounts where id > 2');
    await expect(segmail.sync()).rejects.toThrow(/4 of the 6 rows.*segmail sync --missing deleted/);
    expect((await segmail.segments.count({})).sendable).toBe(6);
    await segmail.sync({ missing: 'deleted' });
    expect((await segmail.segments.count({})).sendable).toBe(2);
  });

  test('keeps the ledger, unsubscribes and events of an installation that synced by id', async () => {
    const { segmail, settings, exec, mailed } = await copiedApp(kind, 4);
    await exec(`insert into orders values (1, 1, '2026-01-01 09:00:00', 100)`);
    const [before, from] = [open({ ...settings, appDb: undefined, config: undefined }), settings.appDb];
    await before.users.sync({ from, query: 'select id, address as email from accounts', assumeVerified: true });
    const query = `select id, account_id as external_id, 'order' as type, placed as at from orders`;
    await before.users.sync({ from, query, events: true });
    await before.campaigns.create(NEWS);
    await before.campaigns.send('news', 'external_id = "1"');
    await before.users.unsubscribe('u2@example.com');
    await before.users.upsert([{ email: 'stranger@example.com', email_verified_at: '2020-01-01' }]);

    await exec(`update accounts set address = 'new1@example.com' where id = 1;
      update accounts set address = 'new2@example.com' where id = 2`);
    await segmail.campaigns.send('news', ALL);
    expect(mailed()).toEqual(['u1', 'u3', 'u4']);
    expect((await segmail.segments.count('count(order) = 1 and sum(order.total) = 1')).matched).toBe(1);
    await expect(before.segments.count(ALL)).rejects.toThrow('SEGMAIL_APP_DB is not set here');
  });
});

test('there is nothing to copy where rules read the app itself, or where there is no app', async () => {
  const db = await emptyDatabase();
  const direct = open({ db, appDb: tempFile('app.db', ''), config: tempFile('segmail.yaml', MAPPING) });
  expect(await direct.sync()).toEqual({ users: null, events: {}, warnings: [] });
  await expect(open({ db }).sync()).rejects.toThrow('SEGMAIL_APP_DB is not set');
});
