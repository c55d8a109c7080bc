// The types and the connection options of an app's database.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import mysql from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { splitTls } from '../../../src/db/app/mysql-tls.js';
import { querySource } from '../../../src/db/app/query-source.js';
import { collect, open } from '../../support/installation.js';
import { emptyDatabase, freePort, onPostgres, services, until } from '../../support/services.js';

describe.skipIf(!services.postgres)('a sync from PostgreSQL', () => {
  async function app() {
    const from = await emptyDatabase('postgres');
    await onPostgres(
      `create type role as enum ('admin', 'a "b"'); create domain amount as integer;
      create table users (external_id bigint, email text, roles role[], amounts amount[], days date[], rate numeric(9,3),
        price money, score float8, big float8, zip char(8), trial interval, prefs jsonb, size text,
        created_at date, last_login_at timestamp, subscription_expires_at timestamptz, until timestamptz);
      insert into users values
        (9007199254740993, 'a@example.com', array['admin', 'a "b"', null]::role[], '{1,2}', '{2024-01-01}', 1.250,
          1234.5, 1e21, 12345678901234567890, '01234', '14 days', '[{"sku":"a"}]', '1,5', '2024-01-02', null, 'infinity', 'infinity'),
        (2, 'b@example.com', '{}', null, null, 'NaN', -3, 'NaN', null, null, null, '"x"', null, '0001-01-01 BC', '-infinity', null, '2030-01-01Z')`,
      from,
    );
    return from;
  }

  test('reads each type as what it is', async () => {
    const { users, segments } = open({ db: await emptyDatabase(), timezone: 'Asia/Tokyo' });
    const options = { from: await app(), query: 'select * from users', decimal: 'point' } as const;
    expect(await users.sync(options)).toMatchObject({ created: 2, rejected: 0 });
    const [a, b] = await collect(segments.users({}));
    expect(a).toMatchObject({
      external_id: '9007199254740993',
      subscription_expires_at: new Date('9999-12-31T23:59:59Z'),
      attributes: {
        ...{ roles: ['admin', 'a "b"'], amounts: [1, 2], days: ['2023-12-31T15:00:00.000Z'], prefs: [{ sku: 'a' }] },
        ...{ rate: 1.25, price: 1234.5, score: 1e21, big: 12345678901234567000, zip: '01234', trial: '14 days' },
        until: '9999-12-31T23:59:59.000Z',
      },
    });
    expect(b).toMatchObject({ created_at: null, last_login_at: null });
    expect(b.attributes).toEqual({ price: -3, prefs: 'x', until: '2030-01-01T00:00:00.000Z' });
    expect((await users.sync(options)).unchanged).toBe(2);
  });

  test('takes no numeric for thousands, and no float for an id', async () => {
    const [{ users }, from] = [open({ db: await emptyDatabase() }), await app()];
    await users.sync({ from, query: 'select email, rate, size from users' });
    expect((await users.show('a@example.com')).attributes).toEqual({ rate: 1.25, size: 1.5 });
    const query = 'select email, big from users';
    expect((await users.sync({ from, query, map: { big: 'external_id' } })).rejected).toBe(1);
  });

  test('leaves the properties of events as their fingerprints have them', async () => {
    const [{ users, segments }, from] = [open({ db: await emptyDatabase() }), await app()];
    await users.sync({ from, query: 'select email from users' });
    const query = "select email, 'joined' as type, '2026-01-01' as at, '{admin}'::role[] as roles from users";
    await users.sync({ from, query, events: true });
    expect((await segments.count('count(joined, roles = "{admin}") = 1')).matched).toBe(2);
  });
});

test.each([
  ['', undefined],
  ['ssl-mode=DISABLED', undefined],
  ['useSSL=false', undefined],
  ['ssl-mode=REQUIRED', { rejectUnauthorized: false }],
  ['ssl-mode=PREFERRED', { rejectUnauthorized: false }],
  ['sslmode=require&ssl=false', { rejectUnauthorized: false }],
  ['sslaccept=accept_invalid_certs', { rejectUnauthorized: false }],
  ['useSSL=true&verifyServerCertificate=true', { rejectUnauthorized: true, verifyIdentity: false }],
  ['sslMode=VERIFY_CA', { rejectUnauthorized: true, verifyIdentity: false }],
  ['ssl_mode=VERIFY_IDENTITY', { rejectUnauthorized: true, verifyIdentity: true }],
  ['sslaccept=strict', { rejectUnauthorized: true, verifyIdentity: true }],
  ['ssl=true', { rejectUnauthorized: true, verifyIdentity: true }],
])('a MySQL URL with "%s" asks for %j', (options, ssl) => {
  const split = splitTls(`mysql://localhost/app?charset=utf8mb4&${options}`);
  expect(split).toMatchObject({ uri: expect.stringMatching(/\?charset=utf8mb4&?$/), ...(ssl && { ssl }) });
  expect('ssl' in split).toBe(ssl !== undefined);
});

test('an option for TLS that cannot be honoured is refused', () => {
  expect(() => splitTls('mysql://localhost/app?ssl-mode=REQUIRD')).toThrow('ssl-mode is not understood');
  expect(() => splitTls('mysql://127.0.0.1/app?ssl-mode=VERIFY_IDENTITY')).toThrow('only by its name');
});

const onPath = (name) => process.env.PATH!.split(delimiter).some((folder) => existsSync(join(folder, name)));

describe.skipIf(!onPath('mariadbd') || !services.openssl)('a sync from MariaDB in New York', () => {
  const folder = join(tmpdir(), 'segmail-test-');
  const servers = [];
  let [home, plainUrl, tlsUrl] = ['', '', ''];

  async function execute(statements) {
    const connection = await mysql.createConnection({ uri: plainUrl, multipleStatements: true });
    await connection.query(`set sql_mode = '', time_zone = '+00:00'; ${statements}`).finally(() => connection.end());
  }

  async function start(...extra) {
    const [port, data] = [await freePort(), mkdtempSync(join(home, 'data-'))];
    const places = [`--datadir=${data}`, `--socket=${data}/socket`, `--port=${port}`, '--bind-address=127.0.0.1'];
    const bare = ['--skip-grant-tables', '--skip-innodb', '--default-storage-engine=myisam'];
    const server = spawn('mariadbd', ['--no-defaults', `--user=${userInfo().username}`, ...places, ...bare, ...extra], {
      env: { ...process.env, TZ: 'EST5EDT,M3.2.0,M11.1.0' },
      stdio: 'ignore',
    });
    servers.push(server);
    const url = `mysql://root@localhost:${port}`;
    const connection = await until(() => mysql.createConnection(url).catch(() => undefined));
    await connection!.query('create database app').finally(() => connection!.end());
    return `${url}/app`;
  }

  beforeAll(async () => {
    home = mkdtempSync(folder);
    const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost';
    execFileSync(services.openssl!, request.split(' '), { cwd: home, stdio: 'ignore' });
    [plainUrl, tlsUrl] = await Promise.all([
      start('--skip-ssl'),
      start(`--ssl-cert=${home}/cert.pem`, `--ssl-key=${home}/key.pem`),
    ]);
  }, 120_000);

  afterAll(async () => {
    for (const server of servers) if (server.kill('SIGKILL')) await once(server, 'exit');
    rmSync(home, { recursive: true, force: true });
  });

  test('takes a TIMESTAMP for an instant, and a DATETIME for a time in the installation’s zone', async () => {
    await execute(`create table a (email text, created_at datetime, last_login_at timestamp(3) null, email_verified_at timestamp null);
      insert into a values ('a@example.com', '2026-01-01 12:00', '2026-01-01 12:00:00.25', '0000-00-00')`);
    const { users } = open({ db: await emptyDatabase(), timezone: 'Asia/Tokyo' });
    await users.sync({ from: plainUrl, query: 'select *, hour(last_login_at) as hour from a' });
    expect(await users.show('a@example.com')).toMatchObject({
      created_at: new Date('2026-01-01T03:00:00Z'),
      last_login_at: new Date('2026-01-01T12:00:00.250Z'),
      email_verified_at: null,
      attributes: { hour: 7 },
    });
  });

  test('goes on from a TIMESTAMP cursor when the clocks go back, and from one with no zone', async () => {
    await execute(`create table b (email text, updated_at timestamp null);
      insert into b values ('old@example.com', '2026-11-01 04:00'), ('a@example.com', '2026-11-01 05:58')`);
    const { users } = open({ db: await emptyDatabase() });
    const options = { from: plainUrl, query: 'select * from b', cursor: 'updated_at' };
    expect(await users.sync(options)).toMatchObject({ created: 2, cursor: '2026-11-01 05:58:00Z' });
    await execute("insert into b values ('b@example.com', '2026-11-01 06:02')");
    expect(await users.sync(options)).toMatchObject({ created: 1, unchanged: 1 });
    expect((await collect(querySource(plainUrl, { ...options, after: '2026-11-01 00:30:00' }))).flat()).toHaveLength(2);
  });

  test('connects with TLS if the URL asks for it, or not at all', async () => {
    const query =
      "select variable_value as cipher from information_schema.session_status where variable_name = 'ssl_cipher'";
    const cipher = async (url) => (await collect(querySource(url, { query }))).flat()[0].cipher;
    expect(await cipher(`${tlsUrl}?ssl-mode=DISABLED`)).toBe('');
    expect(await cipher(`${tlsUrl}?ssl-mode=REQUIRED`)).toContain('AES');
    expect(await cipher(`${tlsUrl}?ssl-mode=VERIFY_IDENTITY&ssl-ca=${home}/cert.pem`)).toContain('AES');
    await expect(cipher(`${tlsUrl}?ssl-mode=VERIFY_CA`)).rejects.toThrow('self-signed');
    await expect(cipher(`${plainUrl}?ssl-mode=REQUIRED`)).rejects.toThrow('the server has none');
  });
});
