// `segmail/postgres`: the tables for Drizzle queries of your own. Read from them, and write through the library.
import type { SqlTarget } from '../segments/specification.js';
import { postgresDialect } from './engines/postgres-dialect.js';
import * as tables from './schema/postgres.js';

export { campaigns, deliveries, events, history, users } from './schema/postgres.js';

/** What `Specification.toSQL` takes. */
export const target: SqlTarget = { tables, dialect: postgresDialect };
