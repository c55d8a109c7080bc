import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { Test } from '../../segments/conditions/comparison.js';
import { SEED_PRIME } from '../../segments/rules/bucket.js';
import { integer } from '../../segments/sql-context.js';
import { DAY } from '../../segments/values/time.js';
import {
  EARLIEST,
  LATEST,
  numberTest,
  numericTimeTest,
  quoted,
  rangesOf,
  type Value,
  type ValueSql,
} from './values.js';

export interface PostgresOptions {
  /** The zone of times that have none. */
  readonly zone: string;
  /** Whether the server has ICU and the database is in UTF-8. Otherwise letters beyond ASCII fold by its locale. */
  readonly icu: boolean;
}

// A cast that fails would end the whole query, so these let nothing through that it could refuse.
const NUMBER = quoted(String.raw`^-?(0|[1-9][0-9]{0,14})(\.[0-9]{1,200})?$`);
const LEAP_YEAR = '([0-9]{2}(0[48]|[2468][048]|[13579][26])|(0[48]|[2468][048]|[13579][26])00)';
const DAY_OF_YEAR = '((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)';
const DATE = `^(?!00)([0-9]{4}-${DAY_OF_YEAR}|${LEAP_YEAR}-02-29)`;
const CLOCK = String.raw`[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,9})?)?`;
const LOCAL_TIME = quoted(`${DATE}(${CLOCK})?$`);
const INSTANT = quoted(`${DATE}${CLOCK}(Z|[+-](0[0-9]|1[0-5])(:?[0-5][0-9])?)$`);

// As `normalizeAddress`, but for taking every character beyond ASCII for a letter.
const ATOM = String.raw`[^\x01-\x20"(),.:;<>@[\\\]\x7f]+`;
const LABEL = String.raw`[^\x01-\x2c./:-@[-^\x60{-\x7f]+`;
const ADDRESS = quoted(String.raw`^${ATOM}(\.${ATOM})*@${LABEL}(\.${LABEL})+$`);

const ID_SHAPES: Record<string, RegExp> = {
  integer: /^-?[0-9]{1,19}$/,
  number: /^-?[0-9]{1,40}$/,
  uuid: /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/,
};
const YES = sql.raw("('true', 'yes', '1')");
const NO = sql.raw("('false', 'no', '0')");
const LINE = sql.raw('chr(10)');

function shapeOf({ kind, name = '' }: Value): RegExp | undefined {
  return ID_SHAPES[name] ?? ID_SHAPES[kind];
}

function idType({ kind, name }: Value): SQL {
  return sql.raw(kind === 'integer' ? 'bigint' : (name ?? 'text'));
}

function millisOf(instant: SQL): SQL {
  return sql`least(floor(extract(epoch from nullif(${instant}, '-infinity')) * 1000), case when ${instant} is not null then ${integer(LATEST)} end)::float8`;
}

function numberOf({ sql: value, kind, name }: Value): SQL {
  if (kind === 'integer') return value;
  // A real that prints as 0.1 is not 0.1 as a double.
  const exact = name === 'real' ? sql`${value}::text::float8` : name === 'money' ? sql`${value}::numeric` : value;
  return sql`(case when abs(${exact}) < 1e18 then ${exact} when abs(${exact}) < 'Infinity'::float8 then sign(${exact}) * 1e18 end)`;
}

function jsonOf({ sql: value, kind }: Value): SQL {
  return kind === 'array' ? sql`to_jsonb(${value})` : sql`${value}::jsonb`;
}

/** The items of a JSON list that are not empty, each as `shown` gives it. */
function joined(list: SQL, shown: (item: SQL) => SQL, glue: SQL): SQL {
  return sql`(select string_agg(${shown(sql`item`)}, ${glue} order by place)
    from jsonb_array_elements_text(case when jsonb_typeof(${list}) = 'array' then ${list} end) with ordinality as listed (item, place) where item <> '')`;
}

export function postgresValues({ zone, icu }: PostgresOptions): ValueSql {
  const lowered = (text: SQLWrapper): SQL =>
    icu ? sql`normalize(translate(lower(${text} collate "und-x-icu"), 'ς', 'σ'))` : sql`lower(${text})`;
  const byScript = (text: SQLWrapper, beyondAscii: SQL): SQL =>
    sql`(case when octet_length(${text}) = length(${text}) then lower(${text} collate "C") else (${beyondAscii}) collate "C" end)`;
  const fold = (text: SQL): SQL =>
    byScript(
      text,
      icu
        ? sql`normalize(replace(translate(lower(upper(${lowered(text)})), 'ς', 'σ'), 'i' || chr(775), 'i'))`
        : sql`replace(${lowered(text)}, 'ß', 'ss')`,
    );

  function instantOf({ sql: value, kind }: Value): SQL {
    return kind === 'instant' ? value : sql`(${value}::timestamp at time zone ${quoted(zone)})`;
  }

  function text(value: Value): SQL {
    const { kind, sql: plain } = value;
    if (kind === 'integer' || kind === 'boolean') return sql`${plain}::text`;
    if (kind === 'number') return sql`trim_scale(${numberOf(value)}::text::numeric)::text`;
    if (kind === 'instant' || kind === 'local')
      return sql`to_char(to_timestamp(${millisOf(instantOf(value))} / 1000) at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
    if (kind === 'text') return sql`nullif(${plain}::text, '')`;
    const json = jsonOf(value);
    return sql`(case jsonb_typeof(${json}) when 'array' then ${joined(json, (item) => item, sql`', '`)} when 'object' then null else nullif(${json} #>> '{}', '') end)`;
  }

  /** A list has no reading but its text and its items. */
  function scalarText(value: Value): SQL {
    return value.kind === 'json'
      ? sql`(case when jsonb_typeof(${jsonOf(value)}) <> 'array' then ${text(value)} end)`
      : value.kind === 'array'
        ? sql`null::text`
        : text(value);
  }

  function dateOf(value: Value, textZone: string): SQL {
    if (value.as) return sql`floor(${value.sql} * ${integer(value.as === 'seconds' ? 1_000 : 1)}::float8)`;
    if (value.kind === 'instant' || value.kind === 'local') return millisOf(instantOf(value));
    const written = scalarText(value);
    return millisOf(
      sql`(case when ${written} ~ ${INSTANT} then ${written}::timestamptz when ${written} ~ ${LOCAL_TIME} then ${written}::timestamp at time zone ${quoted(textZone)} end)`,
    );
  }

  function listOf(json: SQL): SQL {
    return sql`(${LINE} || ${joined(json, (item) => sql`replace(${fold(item)}, ${LINE}, ' ')`, LINE)} || ${LINE})`;
  }

  function timeTest(value: Value, test: Test): SQL | undefined {
    const literal = (millis: number, type: string): SQL =>
      sql.raw(`${type} '${new Date(Math.min(Math.max(millis, EARLIEST), LATEST)).toISOString()}'`);
    const within = (column: SQL, type: string, low: number, high: number): SQL =>
      sql`${column} ${low <= EARLIEST ? sql`> '-infinity'` : sql`>= ${literal(low, type)}`}${high >= LATEST ? sql`` : sql` and ${column} < ${literal(high + 1, type)}`}`;
    const parts = rangesOf(test)?.map(([low, high]) => {
      if (value.kind === 'instant') return within(value.sql, 'timestamptz', low, high);
      if (zone === 'UTC') return within(value.sql, 'timestamp', low, high);
      // The wider range is for the index.
      return sql`${within(value.sql, 'timestamp', low - DAY, high + DAY)} and ${within(instantOf(value), 'timestamptz', low, high)}`;
    });
    return parts && sql`(${sql.join(parts, sql` or `)})`;
  }

  return {
    text,
    read(value, reading, textZone) {
      const { kind } = value;
      if (reading === 'date') return dateOf(value, textZone);
      if (reading === 'text')
        return kind === 'text' ? sql`nullif(${fold(sql`${value.sql}::text`)}, '')` : fold(text(value));
      if (reading === 'list') return kind === 'json' || kind === 'array' ? listOf(jsonOf(value)) : sql`null::text`;
      if (reading === 'boolean' && kind === 'boolean') return sql`${value.sql}::int`;
      if (reading === 'number' && (kind === 'integer' || kind === 'number')) return numberOf(value);
      const written = scalarText(value);
      if (reading === 'boolean')
        return sql`(case when lower(${written}) in ${YES} then 1 when lower(${written}) in ${NO} then 0 end)`;
      const fromJson =
        kind === 'json'
          ? sql`when jsonb_typeof(${jsonOf(value)}) = 'number' then least(greatest(${written}::numeric, -1e18), 1e18)::float8`
          : sql``;
      return sql`(case ${fromJson} when ${written} ~ ${NUMBER} then ${written}::float8 end)`;
    },
    millis: (value) => dateOf(value, zone),
    test(value, test) {
      const { kind, as, sql: column } = value;
      let passed: SQL | undefined;
      if (test.reading === 'date')
        passed = as
          ? numericTimeTest(value, test)
          : kind === 'instant' || kind === 'local'
            ? timeTest(value, test)
            : undefined;
      else if (test.reading === 'number' && kind === 'integer') passed = numberTest(column, test);
      else if (test.reading === 'number' && value.name === 'numeric' && test.op !== 'set')
        passed = sql`${numberTest(column, test)} and abs(${column}) < 'Infinity'::float8`;
      else if (test.reading === 'boolean' && kind === 'boolean' && test.op === 'in' && test.values.length === 1)
        passed = test.values[0] ? column : sql`not ${column}`;
      return passed && sql`(${column} is not null and ${passed})`;
    },
    truth(value, otherwise) {
      const { kind, sql: plain } = value;
      if (kind === 'boolean') return sql`(${plain} is true)`;
      if (kind === 'integer' || kind === 'number') return sql`((${plain} <> 0) is true)`;
      if (kind === 'instant' || kind === 'local') return sql`(${plain} is not null)`;
      const word = sql`lower(${text(value)})`;
      return sql`((${otherwise ? sql`${word} not in ('false', 'no', '0', 'f', 'n')` : sql`${word} in ('true', 'yes', '1', 't', 'y')`}) is true)`;
    },
    items: (value) =>
      value.kind === 'json' || value.kind === 'array'
        ? jsonOf(value)
        : sql`to_jsonb(regexp_split_to_array(btrim(${text(value)}), ' *, *'))`,
    shown(value) {
      const { kind, as, sql: plain } = value;
      if (as) return sql`to_jsonb(${text({ kind: 'instant', sql: sql`to_timestamp(${dateOf(value, zone)} / 1000)` })})`;
      if (kind === 'json' || kind === 'array') return jsonOf(value);
      if (kind === 'integer')
        return sql`(case when abs(${plain}::numeric) < 9007199254740992 then to_jsonb(${plain}) else to_jsonb(${plain}::text) end)`;
      return sql`to_jsonb(${kind === 'number' ? numberOf(value) : kind === 'boolean' ? plain : text(value)})`;
    },
    fromShown: (result) => result,
    addressKey: (written) =>
      byScript(
        sql`btrim(${written}, ' ' || chr(9) || chr(10) || chr(13))`,
        lowered(sql`btrim(${written}, ' ' || chr(9) || chr(10) || chr(13))`),
      ),
    isAddress: (written) =>
      sql`((btrim(${written}, ' ' || chr(9) || chr(10) || chr(13)) collate "C" ~ ${ADDRESS} and length(${written}) <= 254) is true)`,
    isPlain: (key) => sql`(octet_length(${key}) = length(${key}) and strpos(${key}, 'xn--') = 0)`,
    domain: (key) => sql`split_part(${key}, '@', 2)`,
    seed: (key) =>
      sql`(('x' || substr(encode(sha256(convert_to(${key}, 'UTF8')), 'hex'), 1, 8))::bit(32)::bigint % ${integer(SEED_PRIME)})`,
    asId(id, written) {
      const [shape, cast] = [shapeOf(id), sql`cast(${written} as ${idType(id)})`];
      return shape ? sql`(case when ${written} ~ ${quoted(shape.source)} then ${cast} end)` : cast;
    },
    among: (value, list) => sql`${value.sql} = any(cast(${list} as ${idType(value)}[]))`,
    listOf(value, texts) {
      const fits = (each: string): boolean =>
        shapeOf(value)?.test(each) !== false &&
        (value.kind !== 'integer' || BigInt.asIntN(64, BigInt(each)) === BigInt(each));
      return `{${texts
        .filter((each) => fits(each) && !each.includes('\0'))
        .map((each) => `"${each.replace(/["\\]/g, '\\$&')}"`)
        .join()}}`;
    },
  };
}
