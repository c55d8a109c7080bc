// How names and text are written in an app's SQL.
import type { AppKind } from '../mapping/app-link.js';

// The words that any of the three reserves. To quote one needlessly does no harm.
const RESERVED = new Set(
  `accessible add all alter analyse analyze and any array as asc asensitive asymmetric authorization autoincrement before
  between bigint binary blob both by call cascade case cast change char character check collate collation column commit
  concurrently condition constraint continue convert create cross cube cume_dist current_catalog current_date current_role
  current_schema current_time current_timestamp current_user cursor database databases day_hour day_minute day_second dec
  decimal declare default deferrable delayed delete dense_rank desc describe deterministic distinct distinctrow div do
  double drop dual each else elseif empty enclosed end escape escaped except exists exit explain false fetch first_value
  float for force foreign freeze from full fulltext function generated get glob grant group grouping groups having
  high_priority hour_minute hour_second if ignore ilike in index indexed infile initially inner inout insensitive insert int
  integer intersect interval into is isnull iterate join key keys kill lag last_value lateral lead leading leave left like
  limit linear lines load localtime localtimestamp lock long loop low_priority manual match maxvalue minute_second mod
  modifies natural not nothing notnull ntile null numeric of offset on only optimize option optionally or order out outer
  outfile over overlaps parallel partition percent_rank placing portion precision primary procedure purge qualify raise
  range rank read read_write reads real recursive references regexp release rename repeat replace require resignal restrict
  return returning revoke right rlike row row_number rows schema schemas select sensitive separator session_user set show
  signal similar smallint some spatial specific sql ssl starting stored symmetric system system_user table tablesample
  terminated then to trailing transaction trigger true undo union unique unlock unsigned update usage use user using
  utc_date utc_time utc_timestamp values varchar variadic varying vector verbose virtual when where while window with write
  xor year_month zerofill`.split(/\s+/),
);

/** Bare where that means the same, since people read and edit this SQL. */
export function quoteName(kind: AppKind, name: string): string {
  const plain = kind === 'postgres' ? /^[a-z][a-z0-9_]*$/ : /^[a-z][a-z0-9_]*$/i;
  if (plain.test(name) && !RESERVED.has(name.toLowerCase())) return name;
  const quote = kind === 'mysql' ? '`' : '"';
  return quote + name.replaceAll(quote, quote + quote) + quote;
}

/** For MySQL, the text must have no backslash. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
