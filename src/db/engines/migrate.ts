// Drizzle's own migrator reads the version before it takes a lock, so two workers that start together would both
// apply the same migration. It also opens a database from a newer release without a word. This applies its files.
import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { sql } from 'drizzle-orm';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import { SegmailError } from '../../errors.js';
import { only, type Database, type Session } from '../database.js';

async function hasTable(tx: Session, name: string): Promise<boolean> {
  return Boolean(only(await tx.all<{ found: unknown }>(sql`select ${tx.dialect.tableExists(name)} as found`)).found);
}

/** How many migrations the database has had: 0 if it is not set up. */
export async function versionOf(tx: Session): Promise<number> {
  await tx.enterOwnSchema(false);
  if (!(await hasTable(tx, 'segmail_migrations'))) return 0;
  const table = sql.raw(tx.dialect.name === 'sqlite' ? 'main.segmail_migrations' : 'segmail_migrations');
  return only(await tx.all<{ version: number }>(sql`select count(*) as version from ${table}`)).version;
}

function migrationsFor(tx: Session): string[][] {
  const migrationsFolder = fileURLToPath(new URL(`../../../drizzle/${tx.dialect.name}`, import.meta.url));
  return readMigrationFiles({ migrationsFolder }).map((migration) => migration.sql);
}

async function isCurrent(tx: Session): Promise<boolean> {
  const [version, known] = [await versionOf(tx), migrationsFor(tx).length];
  if (version <= known) return version === known;
  throw new SegmailError(
    'database',
    `This database was written by a newer segmail (format ${version}; this one knows up to ${known}). Upgrade segmail.`,
  );
}

async function applyMigrations(tx: Session): Promise<void> {
  await tx.lock('migrate');
  await tx.enterOwnSchema(true);
  const version = await versionOf(tx);
  if (version === 0 && (await hasTable(tx, 'users'))) {
    throw new SegmailError(
      'database',
      'SEGMAIL_DB names a database that has a users table of its own. Give segmail an empty database or schema.',
    );
  }
  await tx.run(sql`create table if not exists segmail_migrations (version integer primary key)`);
  for (const [index, statements] of migrationsFor(tx).entries()) {
    if (index < version) continue;
    for (const statement of statements) await tx.run(sql.raw(statement));
    await tx.run(sql`insert into segmail_migrations values (${index + 1})`);
  }
  const identity = [
    { key: 'installation', value: randomBytes(6).toString('hex') },
    { key: 'secret', value: randomBytes(32).toString('hex') },
  ];
  await tx.insertMany(tx.tables.meta, identity, 'on conflict do nothing');
}

export async function migrate(database: Database): Promise<void> {
  if (!(await database.read(isCurrent))) await database.write(applyMigrations);
}
