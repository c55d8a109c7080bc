import Sqlite from 'better-sqlite3';
import { getTableConfig as postgresConfig } from 'drizzle-orm/pg-core';
import { getTableConfig as sqliteConfig } from 'drizzle-orm/sqlite-core';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as postgres from '../../../src/db/schema/postgres.js';
import * as sqlite from '../../../src/db/schema/sqlite.js';
import { cli } from '../../support/cli.js';
import { csvFile, open, people } from '../../support/installation.js';
import { emptyDatabase, onEachDatabase, onPostgres } from '../../support/services.js';

test('the two schemas have the same tables, columns and indexes', () => {
  const shape = (schema, configOf) =>
    Object.values(schema)
      .map(configOf)
      .map(({ name, columns, indexes }: any) => ({
        name,
        columns: columns.map((column) => [column.name, column.notNull]),
        indexes: indexes.map(({ config }) => [config.name, config.unique, config.columns.map((column) => column.name)]),
      }));
  expect(shape(postgres, postgresConfig)).toEqual(shape(sqlite, sqliteConfig));
});

onEachDatabase('a database', (kind) => {
  const execute = (db, statement) =>
    kind === 'sqlite' ? new Sqlite(db).exec(statement).close() : onPostgres(statement, db);

  test('is set up once when several processes write to it first at the same time', async () => {
    const { json } = cli({ SEGMAIL_DB: await emptyDatabase(kind) });
    const file = csvFile(people(50));
    const results = await Promise.all(Array.from({ length: 4 }, () => json('users', 'import', file)));
    expect(results.map(({ created }) => created).sort()).toEqual([0, 0, 0, 50]);
  });

  test('is not made by a read', async () => {
    const db = await emptyDatabase(kind);
    await expect(open({ db }).segments.count()).rejects.toThrow('There is no segmail database');
    expect(existsSync(db)).toBe(false);
  });

  test('from a newer version is refused', async () => {
    const db = await emptyDatabase(kind);
    await open({ db }).users.import(csvFile(people(1)));
    await execute(db, 'insert into segmail_migrations values (999)');
    await expect(open({ db }).segments.count()).rejects.toThrow('newer segmail');
  });

  test("that is an app's own is left alone", async () => {
    const db = await emptyDatabase(kind);
    await execute(db, 'create table users (id integer)');
    await expect(open({ db }).users.import(csvFile(people(1)))).rejects.toThrow('a users table of its own');
  });
});
