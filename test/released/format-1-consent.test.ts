import Sqlite from 'better-sqlite3';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { ALL, csvFile, open } from '../support/installation.js';
import { restore } from '../support/released.js';
import { onEachDatabase, onPostgres, tempFolder } from '../support/services.js';

const SOURCE = 'before the consent log';
const THEN = 1795172400000;
const at = (name) => `${name}@example.com`;
const verified = (name, rest = {}) => ({ email: at(name), email_verified_at: '2020-01-01', ...rest });

onEachDatabase('the consent of format 1', (kind) => {
  /** The statements are run while the database is still of format 1. */
  async function migrated(statements = 'select 1') {
    const db = await restore(`${ROOT}test/released/format-1`, kind);
    if (kind === 'sqlite') new Sqlite(db).exec(statements).close();
    else await onPostgres(statements, db);
    const segmail = open({ db });
    const excluded = async (...names) =>
      (await Promise.all(names.map((name) => segmail.users.show(at(name))))).map((user) => user.excluded);
    const log = async (name) => (await segmail.users.show(at(name))).consent;
    return { segmail, users: segmail.users, excluded, log };
  }

  test('is in the log', async () => {
    const { log } = await migrated();
    const entry = (change, rest = {}) => [{ change, source: SOURCE, import_id: null, ...rest }];
    expect(await log('u0')).toEqual([]);
    expect(await log('u1')).toMatchObject(entry('unsubscribed', { at: new Date(THEN), address: at('u1'), type: null }));
    expect(await log('u4')).toMatchObject(entry('unsubscribed', { type: 'done' }));
    expect(await log('u5')).toMatchObject(entry('resubscribed', { detail: 'asked by phone' }));
    expect(await log('u9')).toMatchObject(entry('complained'));
    expect(await log('u10')).toMatchObject(entry('bounced'));
    expect(await log('u14')).toMatchObject(entry('suspended'));
  });

  test('is lifted by no import, sync, undo or release, but by resubscribing', async () => {
    const { segmail, users, excluded } = await migrated();
    const names = ['u1', 'moved7', 'u9', 'u4'];
    const standing = async () => [...(await excluded(...names)), (await users.show(at('u4'))).unsubscribed_types];
    const before = await standing();
    expect(before).toEqual(['unsubscribed', 'unsubscribed', 'suppressed', null, ['done']]);

    const list = (columns) => csvFile(names.map((name) => ({ email: at(name), ...columns })));
    await segmail.imports.undo((await users.import(list({ unsubscribed_at: '2026-01-01' }))).id!);
    await users.import(list({ subscribed: 'yes', unsubscribed_at: '', unsubscribed_types: '' }));
    const from = join(tempFolder(), 'app.db');
    const rows = names.map((name) => `('${at(name)}', 1, '')`);
    new Sqlite(from)
      .exec(`create table t (email, subscribed, unsubscribed_types); insert into t values ${rows}`)
      .close();
    await users.sync({ from, query: 'select * from t' });
    expect((await users.release()).released).toBe(0);
    expect(await standing()).toEqual(before);

    for (const name of names) await users.resubscribe(at(name));
    expect(await standing()).toEqual([null, null, null, null, []]);
  });

  test('keeps suspensions and suppressions as they could be lifted before', async () => {
    const { segmail, users, excluded } = await migrated();
    await users.import(csvFile([{ email: at('u14'), name: 'Still suspended' }]));
    expect(await excluded('u14', 'u10')).toEqual(['suspended', 'suppressed']);
    await users.import(csvFile([{ email: at('u14'), is_suspended: false }]));
    await segmail.suppressions.remove([at('u10'), 'blocked.example']);
    await users.upsert({ email: 'a@blocked.example', email_verified_at: '2020-01-01' });
    expect(await excluded('u14', 'u10')).toEqual([null, null]);
    expect((await users.show('a@blocked.example')).sendable).toBe(true);
  });

  test('outlasts an earlier resubscription, and keeps its date and every type', async () => {
    const { users, log } = await migrated(`update users set unsubscribed_at = 1000,
      unsubscribed_types = '["Straße", "a\\\\n\\"b"]', unsubscribed_types_key = '\nstrasse\na\\n"b\n' where id = 6`);
    const user = await users.set(at('u5'), { name: 'Touched' });
    expect([user.unsubscribed_at, user.unsubscribed_types.sort()]).toEqual([new Date(1000), ['a\\n"b', 'strasse']]);
    const entries = (await log('u5')).map(({ change, source }) => [change, source]);
    expect(entries).toEqual([['resubscribed', SOURCE], ...Array(3).fill(['unsubscribed', SOURCE])]);
  });

  test('stays with a former address, and holds a user who has one already', async () => {
    const { users, excluded } = await migrated(`insert into former_addresses values ('${at('u3')}', 2)`);
    await users.set(at('u0'), { email: at('u7') });
    expect(await excluded('u7', 'u3')).toEqual(['unsubscribed', 'consent_unclear']);
    expect((await users.release()).released).toBe(1);
    expect(await excluded('u7', 'u3', 'u1')).toEqual(['unsubscribed', null, 'unsubscribed']);
  });

  test('follows a user who complained at a former address, unless they have resubscribed since', async () => {
    const { users, excluded } = await migrated(`insert into former_addresses values ('${at('old5')}', 6);
      insert into suppressions values ('${at('u8')}', 'complaint', null, 1), ('${at('old5')}', 'complaint', null, 1)`);
    expect(await excluded('moved8', 'u5')).toEqual(['suppressed', null]);
    await users.set(at('u9'), { email: at('moved9') });
    expect(await excluded('moved9')).toEqual(['suppressed']);
    expect((await users.resubscribe(at('moved8'))).unsubscribed_at).toBe(null);
  });

  test('gives no campaign twice to a former address', async () => {
    const { segmail, users } = await migrated();
    await users.set(at('u13'), { email: at('u8'), email_verified_at: 'now' });
    await users.upsert(verified('new'));
    const where = `email = "${at('u8')}" or email = "${at('new')}"`;
    expect(await segmail.campaigns.dryRun('done', { ...ALL, where })).toMatchObject({
      sendable: 1,
      excluded: { already_sent: 1 },
    });
  });
});
