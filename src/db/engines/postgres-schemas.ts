// Which schema holds segmail's tables, and in which ones the app's SQL looks for its own.
import pg from 'pg';
import { SegmailError } from '../../errors.js';
import { describeUrl, schemaOf } from '../../urls.js';
import type { OpenOptions } from '../database.js';
import { optionsOf, schemasIn, schemasOfApp, setLocally } from './postgres-options.js';
import { warnOnce } from './postgres-url.js';

export interface Schemas {
  /** Undefined where the connection's search path finds segmail's tables. */
  readonly own: string | undefined;
  /** Sets the app's search path, if its tables are read on this connection. For after a `begin`. */
  readonly enterApp: string;
}

interface Found {
  readonly role: string;
  readonly current: string | null;
  /** The schemas in which segmail is set up. */
  readonly homes: string[];
}

const FIND = `select current_user as role, current_schema() as current,
  array(select schemaname::text from pg_tables where tablename = 'segmail_migrations') as homes`;

/** `settings` are those of the URL. */
export async function findSchemas(
  pool: pg.Pool,
  settings: string,
  url: string,
  { app, isNew }: OpenOptions,
): Promise<Schemas> {
  const named = schemaOf(url);
  if (named === undefined && !app?.direct) return { own: undefined, enterApp: '' };
  // Statements in one text share a transaction, and so a pooler's connection.
  const results = (await pool.query(`show search_path${settings}; ${FIND}`)) as unknown as pg.QueryResult[];
  const { search_path: usual } = results[0]!.rows[0] as { search_path: string };
  const { role, current, homes } = results.at(-1)!.rows[0] as Found;
  // The first release ignored `?schema=`, and put its tables in the current schema. To start afresh would lose every no.
  const staysPut =
    !isNew && named !== undefined && current !== null && !homes.includes(named) && homes.includes(current);
  const own = (staysPut ? current : (named ?? current)) ?? undefined;
  if (staysPut)
    warnOnce(
      `segmail goes on with its tables in the schema "${current}" of ${describeUrl(url)}, as "${named}" has none. Put ?schema=${current} in SEGMAIL_DB, or move them with "segmail db copy".`,
    );
  if (!app?.direct) return { own, enterApp: '' };

  // A role called segmail has the schema segmail first in its path, where `users` is not the app's table.
  const others = schemasIn(usual)
    .map((name) => (name === '$user' ? role : name))
    .filter((name) => name !== own);
  const mayBeShared = own !== undefined && named === undefined && optionsOf(url).searchPath === undefined;
  const path = new Set([...schemasOfApp(app.location), ...others, 'public', ...(mayBeShared ? [own] : [])]);
  return { own, enterApp: setLocally('search_path', [...path].map(pg.escapeIdentifier).join(', ')) };
}

/** Makes the schema unless it is there. `if not exists` would ask for the right to make one even then. */
export async function requireSchema(client: pg.ClientBase, schema: string): Promise<void> {
  const { rows } = await client.query<{ role: string; usable: boolean | null; creatable: boolean }>(
    `select quote_ident(current_user) as role, has_database_privilege(current_database(), 'create') as creatable,
      (select has_schema_privilege(oid, 'usage') and has_schema_privilege(oid, 'create') from pg_namespace where nspname = $1) as usable`,
    [schema],
  );
  const [{ role, usable, creatable }, name] = [rows[0]!, pg.escapeIdentifier(schema)];
  if (usable) return;
  if (usable === null && creatable) return void (await client.query(`create schema ${name}`));
  const remedy =
    usable === null
      ? `create schema ${name} authorization ${role}`
      : `grant usage, create on schema ${name} to ${role}`;
  throw new SegmailError(
    'database',
    `The role ${role} may not make segmail's tables in the schema ${name}. Have the database's owner run: ${remedy};`,
  );
}
