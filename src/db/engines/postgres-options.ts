// The settings that a PostgreSQL URL asks for. PgBouncer refuses them at start-up or drops them, and hands the
// connection to someone else after each transaction. So they can also be made for one transaction.
import pg from 'pg';
import { queryOf, schemaOf } from '../../urls.js';

export const TIMEOUT_PARAMETERS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];

// As the server reads `options`: words between spaces, where a backslash escapes any character.
const OPTION = /(?:-c\s*|--)((?:\\.|[^\s\\=])+)=((?:\\.|[^\s\\])*)|(?:\\.|\S)+/gs;

export interface UrlOptions {
  /** What `options` holds beside the search path. Some hosts route by it. */
  readonly startUp: string | undefined;
  /** Without the search path. */
  readonly settings: readonly (readonly [name: string, value: string])[];
  readonly searchPath: string | undefined;
}

export function optionsOf(url: string): UrlOptions {
  const query = queryOf(url);
  const [kept, settings] = [[] as string[], new Map<string, string>()];
  for (const [text, written, value = ''] of (query.get('options') ?? '').matchAll(OPTION)) {
    const name = written?.toLowerCase().replaceAll('-', '_');
    if (name !== undefined) settings.set(name, value.replace(/\\(.)/gs, '$1'));
    if (name !== 'search_path') kept.push(text);
  }
  for (const name of TIMEOUT_PARAMETERS) if (query.get(name)) settings.set(name, query.get(name)!);
  const searchPath = settings.get('search_path');
  settings.delete('search_path');
  return { startUp: kept.join(' ') || undefined, settings: [...settings], searchPath };
}

/** To be put after a `begin`. */
export function setLocally(name: string, value: string): string {
  return `; select set_config(${pg.escapeLiteral(name)}, ${pg.escapeLiteral(value)}, true)`;
}

/** The schemas of a `search_path`, without their quotes. */
export function schemasIn(path: string): string[] {
  return [...path.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)]
    .map(([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()))
    .filter((name) => name !== '');
}

/** The schemas in which an app's URL says that its tables are. */
export function schemasOfApp(url: string): string[] {
  const schema = schemaOf(url);
  return [...(schema === undefined ? [] : [schema]), ...schemasIn(optionsOf(url).searchPath ?? '')];
}

/** Puts the schema of `?schema=` in front of the search path, which goes on finding extensions. For after a `begin`. */
export function enterSchemaOf(url: string): string {
  const schema = schemaOf(url);
  if (schema === undefined) return '';
  const name = pg.escapeLiteral(pg.escapeIdentifier(schema));
  return `; select set_config('search_path', concat_ws(', ', ${name}, nullif(current_setting('search_path'), '')), true)`;
}
