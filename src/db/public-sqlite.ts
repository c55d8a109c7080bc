// `segmail/sqlite`: the tables for Drizzle queries of your own. Read from them, and write through the library.
import type { SqlTarget } from '../segments/specification.js';
import { sqliteDialect } from './engines/sqlite-dialect.js';
import * as tables from './schema/sqlite.js';

export { campaigns, deliveries, events, history, users } from './schema/sqlite.js';

/** What `Specification.toSQL` takes. */
export const target: SqlTarget = { tables, dialect: sqliteDialect };
