import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { DrizzleError, DrizzleQueryError } from 'drizzle-orm';
import { messageOf, SegmailError } from '../../errors.js';
import { describeUrl, isPostgresUrl } from '../../urls.js';
import type { Database, Work } from '../database.js';
import { migrate, versionOf } from './migrate.js';

function notSetUp(location: string): SegmailError {
  return new SegmailError(
    'not_found',
    `There is no segmail database at ${describeUrl(location)}. Start one with "segmail users import FILE", or set SEGMAIL_DB.`,
  );
}

function databaseError(error: unknown, location: string): SegmailError {
  if (error instanceof SegmailError) return error;
  // Drizzle's message repeats the query's values, and those are people's data.
  const cause = error instanceof DrizzleQueryError || error instanceof DrizzleError ? (error.cause ?? error) : error;
  return new SegmailError('database', `The database at ${describeUrl(location)} failed: ${messageOf(cause)}`, {
    cause,
  });
}

async function connect(location: string, create: boolean): Promise<Database> {
  if (isPostgresUrl(location)) return (await import('./postgres.js')).openPostgres(location);
  if (!create && !existsSync(location)) throw notSetUp(location);
  mkdirSync(dirname(location), { recursive: true });
  return (await import('./sqlite.js')).openSqlite(location);
}

async function connectAndMigrate(location: string, create: boolean): Promise<Database> {
  const database = await connect(location, create);
  try {
    if (!create && (await database.read(versionOf)) === 0) throw notSetUp(location);
    await migrate(database);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** A SQLite path or a PostgreSQL URL. It connects on first use; the first write creates it, and a read never does. */
export function openDatabase(location: string): Database {
  let opening: Promise<Database | undefined> = Promise.resolve(undefined);
  let closed = false;

  async function transact<T>(mode: 'read' | 'write', work: Work<T>): Promise<T> {
    if (closed) throw new SegmailError('usage', 'This segmail is closed.');
    const opened = opening.then((database) => database ?? connectAndMigrate(location, mode === 'write'));
    opening = opened.catch(() => undefined);
    try {
      return await (await opened)[mode](work);
    } catch (error) {
      throw databaseError(error, location);
    }
  }

  return {
    read: (work) => transact('read', work),
    write: (work) => transact('write', work),
    async close() {
      if (closed) return;
      closed = true;
      await (await opening)?.close();
    },
  };
}
