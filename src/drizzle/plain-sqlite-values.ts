// The app's own connection has none of `db/app-tables/sqlite-functions.ts`, so this reads values in plain SQL.
// It differs from those functions only here:
// - Beyond ASCII it folds the capitals of the rule's own letters, and ß, ς, İ and ı. It does not join an accent that is
//   stored apart from its letter, or split a ligature, and it takes other capitals as they are stored,
//   which shows in an order, in `distinct` and between two of a user's values.
// - A country's name is not known if it has a capital beyond those in `where.ts`, as Россия has.
// - It refuses to read text as a time in a zone other than UTC. An offset needs its colon, and 31 February is in March.
// - An address keeps its xn-- domain, and an object in a list its own order of keys.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import { sqliteValues } from '../db/app-tables/sqlite-values.js';
import { quoted, type Value, type ValueSql } from '../db/app-tables/values.js';
import { SegmailError } from '../errors.js';
import { fold } from '../segments/values/fold.js';

type Pair = readonly [stored: string, folded: string];

const FINAL_SIGMA: Pair = ['ς', 'σ'];
const IRREGULAR: Pair[] = [
  ['ß', 'ss'],
  ['ẞ', 'ss'],
  ['İ', 'i'],
  ['ı', 'i'],
];
const SPACES = sql.raw('char(32, 9, 10, 13)');
const DATE_SHAPE = quoted('[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*');
const LINE = sql.raw('char(10)');

/** A letter that the rule does not have cannot make text match it, whatever its case. */
function capitalsIn(ruleText: string): Pair[] {
  const letters = new Set(`${fold(ruleText)}${ruleText.toLowerCase()}`.match(/\P{ASCII}/gu));
  return [...letters]
    .map((letter): Pair => [letter.toUpperCase(), letter])
    .filter(([capital, letter]) => capital !== letter && capital.toLowerCase() === letter);
}

function lowered(text: SQLWrapper, pairs: readonly Pair[]): SQL {
  return pairs.reduce(
    (inner, [from, to]) => sql`replace(${inner}, ${quoted(from)}, ${quoted(to)})`,
    sql`lower(${text})`,
  );
}

function isNumber(cell: SQL): SQL {
  return sql`typeof(${cell}) in ('integer', 'real')`;
}

function isList(cell: SQL): SQL {
  return sql`(typeof(${cell}) = 'text' and ${cell} glob '[[]*' and json_valid(${cell}))`;
}

/** 5.0 is written as 5. */
function numberText(cell: SQL): SQL {
  return sql`cast(iif(${cell} = cast(${cell} as integer), cast(${cell} as integer), ${cell}) as text)`;
}

/** The items that are not empty, each as `shown` gives it. */
function joined(list: SQL, shown: (item: SQL) => SQL, glue: SQL): SQL {
  const item = sql`(case when listed.type in ('true', 'false') then listed.type
    when listed.type = 'real' then ${numberText(sql`listed.value`)} else cast(listed.value as text) end)`;
  return sql`(select group_concat(${shown(item)}, ${glue}) from json_each(${list}) as listed where listed.value <> '')`;
}

/** `zone` is that of times which have none, and `ruleText` has all the text that values will be compared with. */
export function plainSqliteValues(zone: string, ruleText: string): ValueSql {
  const inUtc = sqliteValues('UTC');
  const capitals = [...capitalsIn(ruleText), FINAL_SIGMA];
  const folded = (text: SQL): SQL => lowered(text, [...capitals, ...IRREGULAR]);

  function textMillis(cell: SQL): SQL {
    if (zone === 'UTC')
      return sql`(case when ${cell} glob ${DATE_SHAPE} then cast(round((julianday(${cell}) - 2440587.5) * 86400000) as integer) end)`;
    throw new SegmailError(
      'invalid_rule',
      `SQLite cannot read a time that is stored as text in the zone ${zone}. Use segmail.segments for this rule.`,
    );
  }

  function millis(value: Value): SQL {
    const { sql: cell, as, kind } = value;
    if (as) return inUtc.millis(value);
    const [seconds, milliseconds] = [millis({ ...value, as: 'seconds' }), millis({ ...value, as: 'milliseconds' })];
    // In seconds, a number this large would be three thousand years off.
    const fromNumber = sql`iif(${cell} > -1e11 and ${cell} < 1e11, ${seconds}, ${milliseconds})`;
    return kind === 'integer' && zone !== 'UTC'
      ? fromNumber
      : sql`iif(${isNumber(cell)}, ${fromNumber}, ${textMillis(cell)})`;
  }

  function textOf(cell: SQL): SQL {
    const time = sql`when ${cell} glob ${DATE_SHAPE} then coalesce(strftime('%Y-%m-%dT%H:%M:%fZ', ${cell}), ${cell})`;
    return sql`(case when ${isNumber(cell)} then ${numberText(cell)} when typeof(${cell}) <> 'text' then null
      when ${isList(cell)} then ${joined(cell, (item) => item, sql`', '`)} ${zone === 'UTC' ? time : sql``} else nullif(${cell}, '') end)`;
  }

  return {
    ...inUtc,
    millis,
    test: (value, test) => (value.as || test.reading === 'number' ? inUtc.test(value, test) : undefined),
    read(value, reading, _, verbatim) {
      const { sql: cell } = value;
      if (verbatim) return folded(cell);
      if (value.as && reading === 'text')
        return sql`lower(strftime('%Y-%m-%dT%H:%M:%fZ', ${millis(value)} / 1000.0, 'unixepoch'))`;
      if (value.as) return reading === 'date' ? millis(value) : sql`null`;
      switch (reading) {
        case 'text':
          return folded(textOf(cell));
        case 'number':
          // Without its exponent, JSON's number is the plain decimal that rules take.
          return sql`(case when ${isNumber(cell)} then max(min(${cell}, 1e18), -1e18)
            when typeof(${cell}) = 'text' and ${cell} not glob '*[^0-9.-]*' and json_valid(${cell}) and abs(cast(${cell} as real)) < 9007199254740992
            then cast(${cell} as real) end)`;
        case 'boolean':
          return sql`(case when ${isNumber(cell)} then iif(${cell} in (0, 1), ${cell}, null)
            when lower(${cell}) in ('true', 'yes', '1') then 1 when lower(${cell}) in ('false', 'no', '0') then 0 end)`;
        case 'date':
          return textMillis(cell);
        case 'list':
          return sql`(case when ${isList(cell)} then ${LINE} || ${joined(cell, (item) => sql`replace(${folded(item)}, ${LINE}, ' ')`, LINE)} || ${LINE} end)`;
      }
    },
    items: ({ sql: cell }) =>
      sql`(case when ${isList(cell)} then ${cell} else (select json_group_array(trim(part.value, ${SPACES}))
        from json_each('[' || replace(json_quote(${cell} || ''), ',', '","') || ']') as part) end)`,
    addressKey: (text) => lowered(sql`trim(${text}, ${SPACES})`, capitals),
  };
}
