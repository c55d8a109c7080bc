// How the values of PostgreSQL's types are handed to the importer.
import pg from 'pg';

type Parser = (text: string) => unknown;

const { DATE, TIMESTAMP, TIMESTAMPTZ, BYTEA, INTERVAL, NUMERIC } = pg.types.builtins;
const TIMES: number[] = [DATE, TIMESTAMP, TIMESTAMPTZ];
const AS_TEXT: number[] = [...TIMES, BYTEA, INTERVAL];
const SINGLE_TYPES = new Set<number>(Object.values(pg.types.builtins));
const TEXT_ARRAY = 1009;
const EXACT_DIGITS = 15;

/** Times stay as they are printed, and the rest is left to the driver. */
export function printedParser(oid: number): Parser {
  return AS_TEXT.includes(oid) ? String : (pg.types.getTypeParser(oid) as Parser);
}

/** Apps write the year 1 for "never" and 9999 for "for ever", which the session's zone can push past the calendar. */
function parseTime(text: string): string | null {
  if (text === '-infinity' || text.endsWith(' BC')) return null;
  return /^\d{5}/.test(text) ? 'infinity' : text;
}

/** As text, `1.250` could be taken for a thousand and more. One with too many digits for a double stays text. */
function parseNumeric(text: string): number | string | null {
  if (text === 'NaN') return null;
  const digits = text.replace(/(\.\d*?)0+$/, '$1').replace(/\D/g, '');
  return digits !== '' && digits.length <= EXACT_DIGITS ? Number(text) : text;
}

function singleParser(oid: number): Parser {
  return TIMES.includes(oid) ? parseTime : oid === Number(NUMERIC) ? parseNumeric : printedParser(oid);
}

function listParser(parseItem: Parser): Parser {
  const parse = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(parse) : typeof item === 'string' ? parseItem(item) : item;
  const split = printedParser(TEXT_ARRAY);
  return (text) => (/^[{[]/.test(text) ? parse(split(text)) : text);
}

/** Arrays of enums, of domains and of an extension's types have another number in each database. */
export async function findParser(client: pg.Client, oid: number): Promise<Parser> {
  if (SINGLE_TYPES.has(oid)) return singleParser(oid);
  const { rows } = await client.query<{ base: number; item: number }>({
    text: `select typbasetype as base, case when typlen = -1 and typdelim = ',' then typelem else 0 end as item
      from pg_catalog.pg_type where oid = $1`,
    values: [oid],
  });
  const { base = 0, item = 0 } = rows[0] ?? {};
  if (base !== 0) return findParser(client, base);
  return item === 0 ? singleParser(oid) : listParser(await findParser(client, item));
}
