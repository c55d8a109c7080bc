// A column of SQLite's can hold anything. The usual values are read in SQL, and the rest by `sqlite-functions.ts`.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { integer } from '../../segments/sql-context.js';
import type { Reading } from '../../segments/values/readings.js';
import { sqliteValue } from './sqlite-functions.js';
import { numberTest, numericTimeTest, quoted, type Value, type ValueSql } from './values.js';

const DATE_SHAPE = quoted('[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*');

function isNumber(value: SQL): SQL {
  return sql`typeof(${value}) in ('integer', 'real')`;
}

function isAscii(text: SQLWrapper): SQL {
  return sql`octet_length(${text}) = length(${text})`;
}

/** `zone` is that of times which have none. */
export function sqliteValues(zone: string): ValueSql {
  const slowly = (value: SQL, reading: Reading): SQL =>
    sql`segmail_read(${value}, ${quoted(reading)}, ${quoted(zone)})`;
  const inUnit = ({ sql: value, as }: Value): SQL =>
    sql`(case when ${isNumber(value)} then floor(${value} * ${integer(as === 'seconds' ? 1_000 : 1)}) end)`;

  function millis(value: Value): SQL {
    const { sql: cell, as } = value;
    if (as) return inUnit(value);
    const fromText =
      zone === 'UTC' ? sql`cast(round(unixepoch(${cell}, 'subsec') * 1000) as integer)` : slowly(cell, 'date');
    // In seconds, a number this large would be three thousand years off.
    return sql`(case when ${isNumber(cell)} then floor(${cell} * iif(abs(${cell}) < 1e11, 1000, 1)) when ${cell} glob ${DATE_SHAPE} then ${fromText} end)`;
  }

  return {
    text: ({ sql: cell }) => sql`nullif(cast(${cell} as text), '')`,
    read(value, reading, _, verbatim) {
      const { sql: cell, as } = value;
      if (verbatim) return sql`(case when not (${isAscii(cell)}) then segmail_fold(${cell}) else lower(${cell}) end)`;
      if (as && reading === 'date') return inUnit(value);
      const quickly = {
        text: sql`when typeof(${cell}) = 'text' and ${isAscii(cell)} and ${cell} not glob '[[0-9]*' then nullif(lower(${cell}), '')`,
        number: sql`when ${isNumber(cell)} then max(min(${cell}, 1e18), -1e18)`,
        boolean: sql`when typeof(${cell}) = 'integer' then iif(${cell} in (0, 1), ${cell}, null)`,
        date: sql``,
        list: sql`when ${cell} not glob '[[]*' then null`,
      }[reading];
      return sql`(case when ${cell} is null then null ${quickly} else ${slowly(cell, reading)} end)`;
    },
    millis,
    test(value, test) {
      const { sql: cell, kind, as } = value;
      const passed =
        test.reading === 'date' && as
          ? numericTimeTest(value, test)
          : test.reading === 'number' && kind !== 'any' && kind !== 'text'
            ? numberTest(cell, test)
            : undefined;
      return passed && sql`(${isNumber(cell)} and ${passed})`;
    },
    truth({ sql: cell }, otherwise) {
      const word = otherwise
        ? sql`lower(${cell}) not in ('', 'false', 'no', '0', 'f', 'n')`
        : sql`lower(${cell}) in ('true', 'yes', '1', 't', 'y') or ${cell} glob ${DATE_SHAPE}`;
      return sql`(case typeof(${cell}) when 'null' then 0 when 'text' then ${word} else ${cell} <> 0 end)`;
    },
    items: ({ sql: cell }) => sql`segmail_items(${cell})`,
    shown: (value) =>
      value.as ? sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${inUnit(value)} / 1000.0, 'unixepoch')` : value.sql,
    fromShown: (result) => sqliteValue(result, zone),
    addressKey: (text) =>
      sql`(case when ${text} glob '*[^!-~]*' or ${text} like '%xn--%' then segmail_address(${text}) else lower(${text}) end)`,
    isAddress: (text) => sql`(segmail_is_address(${text}) = 1)`,
    isPlain: (key) => sql`(${isAscii(key)})`,
    domain: (key) => sql`substr(${key}, instr(${key}, '@') + 1)`,
    seed: (key) => sql`segmail_seed(${key})`,
    asId: ({ kind }, text) =>
      kind === 'integer'
        ? sql`(case when cast(cast(${text} as integer) as text) = ${text} then cast(${text} as integer) end)`
        : sql`${text}`,
    among: (value, list) => sql`${value.sql} in (select value from json_each(${list}))`,
    // Digits are written as they are, since an id may be too long for a double.
    listOf: ({ kind }, texts) =>
      kind === 'integer'
        ? `[${texts.filter((text) => /^-?(?:0|[1-9]\d{0,18})$/.test(text)).join()}]`
        : JSON.stringify(texts),
  };
}
