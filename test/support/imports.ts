import Sqlite from 'better-sqlite3';
import { join } from 'node:path';
import { collect, open } from './installation.js';
import { emptyDatabase, tempFile, tempFolder } from './services.js';

/** For tests of something else, whose files have no consent column. */
export function otherWarnings(warnings: string[]) {
  return warnings.filter((warning) => !warning.startsWith('No column says who has agreed'));
}

/** An installation to import into. `standing` gives `ok` or the reason for exclusion, by the name before the `@`. */
export async function importing(kind = 'sqlite', options = {}) {
  const db = await emptyDatabase(kind);
  const segmail = open({ db, ...options });
  const load = (content, more = {}, name = 'list.csv') =>
    segmail.users.import(tempFile(name, content), { assumeVerified: true, ...more });
  async function standing() {
    const users = await collect(segmail.segments.users());
    return Object.fromEntries(users.map(({ email, excluded }) => [email.split('@')[0], excluded ?? 'ok']));
  }
  return { db, segmail, load, standing };
}

/** An app's SQLite database. */
export function sqliteApp(schema: string) {
  const from = join(tempFolder(), 'app.db');
  const execute = (statements) => void new Sqlite(from).exec(statements).close();
  execute(schema);
  return { from, execute };
}
