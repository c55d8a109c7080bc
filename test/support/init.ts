import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { collect, open } from './installation.js';
import { newAppDatabase } from './new-app-database.js';
import { tempFolder } from './services.js';

export function openOn(appDb, options = {}) {
  const folder = tempFolder();
  const config = join(folder, 'segmail.yaml');
  const db = appDb.startsWith('postgres') ? undefined : join(folder, 'segmail.db');
  return { segmail: open({ appDb, db, config, ...options }), config };
}

/** Runs `init` on a new database with these tables. */
export async function initOn(kind, statements, options = {}) {
  const appDb = await newAppDatabase(kind, statements);
  const { segmail, config } = openOn(appDb);
  const result = await segmail.init(options);
  expect(result.warnings.join()).not.toContain('Rules cannot run');
  const text = readFileSync(config, 'utf8');
  const ids = async (where, options = {}) =>
    (await collect<any>(segmail.segments.users({ where }, options))).map((user) => user.external_id).sort();
  const sendable = () => ids(undefined, { sendable: true });
  return { appDb, segmail, result, text, yaml: parse(text), ids, sendable };
}
