// A number of PostgreSQL's as the double that a rule reads. A cast that fails would end the whole query, so each is guarded.
import { sql, type SQL } from 'drizzle-orm';
import { quoted, SAFE_RANGE, type Value } from './values.js';

const NUMBER = quoted(String.raw`^-?(0|[1-9][0-9]{0,15})(\.[0-9]{1,255})?$`);

export function isNumeric({ kind }: Value): boolean {
  return kind === 'integer' || kind === 'number';
}

export function isFloat({ name }: Value): boolean {
  return name === 'real' || name === 'double precision';
}

export function isSmall({ name }: Value): boolean {
  return name === 'smallint' || name === 'integer';
}

/** `money` takes part in no arithmetic with other types. */
export function plainNumber({ sql: value, name }: Value): SQL {
  return name === 'money' ? sql`${value}::numeric` : value;
}

export function doubleOf(numeric: SQL): SQL {
  return sql`(case when abs(${numeric}) < 1e-307 then 0 when abs(${numeric}) < 1e308 then ${numeric}::float8 end)`;
}

/** NaN and infinity are no value. An exact number that is too long for a double is text, as it is in a file. */
export function numberOf(value: Value): SQL {
  const plain = plainNumber(value);
  if (isSmall(value)) return plain;
  if (value.kind === 'integer') return sql`(case when ${plain} ${SAFE_RANGE} then ${plain} end)`;
  if (!isFloat(value))
    return sql`(case when ${plain} between 1e-307 and 1e15 then ${plain}::float8 when abs(${plain}) < 1e-307 then 0 when ${plain} ${SAFE_RANGE} then ${plain}::float8 end)`;
  // A real that prints as 0.1 is not 0.1 as a double.
  return sql`(case when abs(${plain}) < 'Infinity' then ${plain}${sql.raw(value.name === 'real' ? '::text::float8' : '')} end)`;
}

/** The bound of `readings.ts`, which keeps sums from overflowing. */
export function bounded(double: SQL): SQL {
  return sql`(case when abs(${double}) > 1e18 then sign(${double}) * 1e18 else ${double} end)`;
}

/** As JavaScript writes it. */
export function doubleText(double: SQL): SQL {
  return sql`(case when ${double} = 0 or abs(${double}) >= 1e-6 and abs(${double}) < 1e21 then ${double}::text::numeric::text else replace(${double}::text, 'e-0', 'e-') end)`;
}

export function numberText(value: Value): SQL {
  const plain = plainNumber(value);
  if (value.kind === 'integer') return sql`${plain}::text`;
  const text = doubleText(numberOf(value));
  return isFloat(value) ? text : sql`coalesce(${text}, substring(trim_scale(${plain})::text from '^-?[0-9].*'))`;
}

export function parsedNumber(text: SQL): SQL {
  return sql`(case when ${text} ~ ${NUMBER} then case when ${text}::float8 ${SAFE_RANGE} then ${text}::float8 end end)`;
}
