import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { getTableColumns, getTableName, sql, type Column, type SQL } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { codeOf } from '../../errors.js';
import type { Database, Session, Work } from '../database.js';
import * as tables from '../schema/sqlite.js';
import { binder } from '../statement.js';
import { sqliteCompiler, sqliteDialect } from './sqlite-dialect.js';

// SQLite's own busy wait blocks the event loop, and with it the mails in flight and the worker's heartbeat.
// So it is kept short, and the long wait for another process's transaction is spent between tries.
const BUSY_TIMEOUT_MS = 20;
const PATIENCE_MS = 300_000;
const MAX_CACHED_STATEMENTS = 300;

const bind = binder(sqliteCompiler);

async function whenFree<T>(attempt: () => T): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!codeOf(error).startsWith('SQLITE_BUSY') || Date.now() > deadline) throw error;
      await sleep(1);
    }
  }
}

function createSession(client: Sqlite.Database): Session {
  const statements = new Map<string, Sqlite.Statement>();
  function prepare(text: string): Sqlite.Statement {
    if (statements.size > MAX_CACHED_STATEMENTS) statements.clear();
    const statement = statements.get(text) ?? client.prepare(text);
    statements.set(text, statement);
    return statement;
  }

  async function all<Row>(query: SQL): Promise<Row[]> {
    const { sql: text, params } = bind(query);
    return prepare(text).raw(false).all(params) as Row[];
  }

  return {
    orm: drizzle(client),
    tables,
    dialect: sqliteDialect,
    all,
    async rows<Row>(query: SQL, values?: readonly unknown[]) {
      const { sql: text, params } = bind(query, values);
      return prepare(text).raw().all(params) as Row[];
    },
    async run(query, values) {
      const { sql: text, params } = bind(query, values);
      return prepare(text).run(params).changes;
    },
    async insertMany(table, rows, onConflict = '') {
      if (rows[0] === undefined) return 0;
      const columns = Object.values<Column>(getTableColumns(table)).filter(({ name }) => name in rows[0]!);
      const names = columns.map(({ name }) => `"${name}"`).join(', ');
      const slots = columns.map(() => '?').join(', ');
      const insert = prepare(`insert into "${getTableName(table)}" (${names}) values (${slots}) ${onConflict}`);
      let written = 0;
      for (const row of rows as readonly Record<string, unknown>[]) {
        const values = columns.map((column) => {
          const value = row[column.name] ?? null;
          return value === null ? null : column.mapToDriverValue(value);
        });
        written += insert.run(...values).changes;
      }
      return written;
    },
    lock: () => Promise.resolve(),
    analyze: () => Promise.resolve(),
    continueIds: () => Promise.resolve(),
    async explain(query) {
      const steps = await all<{ id: number; parent: number; detail: string }>(sql`explain query plan ${query}`);
      const depths = new Map<number, number>();
      return steps.map(({ id, parent, detail }) => {
        const depth = (depths.get(parent) ?? -1) + 1;
        depths.set(id, depth);
        return '  '.repeat(depth) + detail;
      });
    },
  };
}

export async function openSqlite(path: string): Promise<Database> {
  const client = new Sqlite(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    await whenFree(() => {
      client.pragma('journal_mode = WAL');
      // A claim that a power cut rolled back would be mailed again, so every commit is flushed to the disk.
      client.pragma('synchronous = FULL');
      client.pragma('fullfsync = ON');
      // What is deleted is overwritten, so that nothing of an erased person stays in the file.
      client.pragma('secure_delete = ON');
      // Sorting beside the scan takes a third off an analysis.
      client.pragma('threads = 2');
    });
  } catch (error) {
    client.close();
    throw error;
  }
  const session = createSession(client);

  // There is one connection, so this process's transactions take turns.
  let queue: Promise<unknown> = Promise.resolve();
  function inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = queue.then(task);
    queue = result.catch(() => undefined);
    return result;
  }

  async function transact<T>(begin: string, work: Work<T>): Promise<T> {
    try {
      await whenFree(() => {
        if (client.inTransaction) client.exec('rollback');
        client.exec(begin);
      });
      const result = await work(session);
      client.exec('commit');
      return result;
    } finally {
      if (client.inTransaction) client.exec('rollback');
    }
  }

  return {
    // The pragma takes the snapshot at once, so that any wait for a lock happens before the work starts.
    read: (work) => inTurn(() => transact('begin; pragma schema_version', work)),
    write: (work) => inTurn(() => transact('begin immediate', work)),
    close: () => inTurn(async () => void client.close()),
  };
}
