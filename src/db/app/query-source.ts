// Reading from someone else's database. Every connection here is read-only.
import { messageOf, SegmailError } from '../../errors.js';
import { describeUrl, isPostgresUrl } from '../../urls.js';
import type { RowOptions, SourceDriver, SourceRow } from './driver.js';

export interface SourceQuery extends RowOptions {
  readonly query: string;
  /** Default: all. */
  readonly columns?: readonly string[];
  /** Where the cursor stood. Rows at that very value come again, since more may have been given it. */
  readonly after?: string | number;
}

export async function driverFor(location: string): Promise<SourceDriver> {
  if (isPostgresUrl(location)) return (await import('./postgres.js')).postgresSource;
  if (/^(?:mysql|mariadb):\/\//i.test(location)) return (await import('./mysql.js')).mysqlSource;
  if (!/^(?!sqlite:)\w+:\/\//i.test(location)) return (await import('./sqlite.js')).sqliteSource;
  throw new SegmailError('usage', 'The source must be a postgres:// or mysql:// URL, or the path of a SQLite file.');
}

export async function* querySource(
  location: string,
  { query, columns, cursor, after, fingerprinted }: SourceQuery,
): AsyncGenerator<SourceRow[]> {
  const driver = await driverFor(location);
  const { quote, placeholder } = driver;
  const named = (name: string): string => `source.${quote}${name.replaceAll(quote, quote + quote)}${quote}`;
  const column = cursor && named(cursor);
  const text = [
    // As a subquery, it can only be one SELECT.
    `select ${columns?.map(named).join(', ') ?? 'source.*'} from (\n${query.replace(/[;\s]+$/, '')}\n) as source`,
    column && after !== undefined && `where ${column} >= ${placeholder} or ${column} is null`,
    column && `order by ${column}`,
  ];
  try {
    yield* driver.rows(location, text.filter(Boolean).join(' '), after === undefined ? [] : [after], {
      cursor,
      fingerprinted,
    });
  } catch (error) {
    throw new SegmailError('database', `The query on ${describeUrl(location)} failed: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
