// Columns of each native type. A cell is the SQL that stores it, and the fact that it stands for.
import { DateTime } from 'luxon';
import { INSTANTS, TEXTS } from '../../support/arbitraries.js';

export type Cell = [sql: string, fact: unknown];
export interface Column {
  type: string;
  cells: Cell[];
  as?: string;
}

const LAST = '9999-12-31T23:59:59.999Z';
export const quote = (text) => `'${String(text).replaceAll("'", "''")}'`;
const same = (...values): Cell[] => values.map((value) => [quote(value), value]);
const bare = (...values): Cell[] => values.map((value) => [String(value), value]);
const none = (...texts): Cell[] => texts.map((text) => [quote(text), undefined]);
const asJson = (...values): Cell[] => values.map((value) => [quote(JSON.stringify(value)), value]);

const NUMBERS = [0, 1, -1, 2, 10, 0.1, 0.2, 0.3, 33.33, 99.99, 100, 1e15];
const LONG = ['9007199254740992', '9007199254740993', '9223372036854775807', '-9223372036854775808'];
const LISTS = [[], ['a'], ['A', 'b'], ['Straße', '', 'a b'], ['x\ny', 'É'], ['10', "o'x", 'q"\\']];
const WORDS = [...TEXTS, '', ' a', 'YES', 'no', '1', '0', '0.10', '-0', '1e3', '1000000000000000', ...LONG];
const NO_TIMES = ['2026-13-01', '0000-00-00 00:00:00', '0001-01-01', '12:00', '2026', 'now', '2026-03-08x'];
const JSON_VALUES = [...TEXTS.slice(0, 14), ...NUMBERS, ...LISTS, true, false, '', '10', '😀', '\\u0000', 1e-7, 1e300];

function times(zone: string) {
  const local = (text) => DateTime.fromISO(text, { zone });
  const iso = (text) => local(text).toUTC().toISO();
  const clock = (instant) => local(instant).toFormat('yyyy-MM-dd HH:mm:ss.SSS');
  const inNewYork = zone === 'America/New_York';
  return {
    instants: INSTANTS.flatMap((instant): Cell[] => [
      [quote(instant), instant],
      [quote(instant.replace('Z', '999+00:00')), instant],
    ]),
    clocks: [
      ...INSTANTS.map((instant, index): Cell => [quote(clock(instant) + (index % 2 ? '999' : '')), instant]),
      // The hour that is skipped, and the one that comes twice.
      [quote('2026-03-08 02:30:00'), inNewYork ? '2026-03-08T07:30:00.000Z' : iso('2026-03-08T02:30')],
      [quote('2025-11-02 01:30:00'), inNewYork ? '2025-11-02T06:30:00.000Z' : iso('2025-11-02T01:30')],
      [quote('1969-12-31 23:59:59.9995'), iso('1969-12-31T23:59:59.999')],
    ] as Cell[],
    days: ['2026-03-07', '2026-03-08', '2026-03-09', '2026-03-15', '2025-09-16'].map((day): Cell => [
      quote(day),
      iso(day),
    ]),
    inUnit: (unit, whole = true): Cell[] => [
      ...INSTANTS.map(Date.parse)
        .map((millis) => (whole ? millis - (millis % unit) : millis))
        .map((millis): Cell => [String(millis / unit), new Date(millis).toISOString()]),
      ...LONG.slice(2).map((text): Cell => [text, undefined]),
    ],
  };
}

function postgresColumns(zone: string, schema: string, citext?: string): Record<string, Column> {
  const { instants, clocks, days, inUnit } = times(zone);
  const ends = (last): Cell[] => [
    ...none('-infinity', '0001-01-01', '4000-01-01 BC'),
    ["'infinity'", LAST],
    [quote(last), LAST],
  ];
  const noNumbers = none('NaN', 'Infinity', '-Infinity');
  const json: Cell[] = [
    ...asJson(...JSON_VALUES, ...INSTANTS.slice(0, 6), [1, true, 'a']),
    ...none('null', '{"a": 1}', '1e400'),
    ["'1.0'", 1],
    ["'1e-400'", 0],
    ["'[1.50, null]'", [1.5]],
    [String.raw`'"\ud83d\ude00"'`, '😀'],
  ];
  const array = (list): Cell => [`array[${list.map(quote)}]::text[]`, list];
  return {
    instant: { type: 'timestamptz', cells: [...instants, ...ends('294276-12-31 23:00Z')] },
    clock: { type: 'timestamp', cells: [...clocks, ...ends('294276-12-31 23:00')] },
    day: { type: 'date', cells: [...days, ...ends('5874897-12-31')] },
    seconds: { type: 'bigint', as: 'seconds', cells: inUnit(1000) },
    millis: { type: 'bigint', as: 'milliseconds', cells: inUnit(1) },
    fraction: { type: 'float8', as: 'seconds', cells: [...inUnit(1000, false), ...noNumbers, ...none('1e308')] },
    words: {
      type: 'text',
      cells: same(
        ...WORDS,
        ...NO_TIMES,
        ...INSTANTS,
        '2026-02-30',
        '2026-03-08',
        '2025-11-02 01:30',
        '2026-03-15T11:59:59.9999999Z',
      ),
    },
    padded: { type: 'char(12)', cells: same(...TEXTS) },
    blind: { type: `text collate ${schema}.blind`, cells: same(...WORDS) },
    ...(citext && { caseless: { type: `${citext}.citext`, cells: same(...WORDS) } }),
    mood: { type: `${schema}."Mood"`, cells: same('b', 'A', 'Straße', '10', 'true') },
    uuid: { type: 'uuid', cells: same('a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11') },
    small: { type: 'smallint', cells: bare(0, 1, -1, 2, 10, 100, -32768) },
    long: { type: 'bigint', cells: same(0, 1, -1, 10, 1e15, Number.MAX_SAFE_INTEGER, ...LONG) },
    exact: {
      type: 'numeric',
      cells: [
        ...same(...NUMBERS, 1e-7, ...LONG),
        ...none('NaN'),
        ["'10.00'", 10],
        ['1 / 3.0', 1 / 3],
        ['1e400', `1${'0'.repeat(400)}`],
      ],
    },
    double: {
      type: 'float8',
      cells: [...same(...NUMBERS, 0.1 + 0.2, 1e-7, 5e-324, 1e20, 1e300, -1e300), ["'-0'", 0], ...noNumbers],
    },
    single: { type: 'real', cells: [...same(...NUMBERS, 1e38), ...noNumbers] },
    money: { type: 'money', cells: bare(0, 1, -1, 0.1, 33.33, 100) },
    flag: { type: 'boolean', cells: bare(true, false) },
    list: { type: 'text[]', cells: [...LISTS.map(array), ["array['a', null]", ['a']]] },
    amounts: {
      type: 'numeric[]',
      cells: [
        ["'{10.0,1.50}'", [10, 1.5]],
        ["'{}'", []],
      ],
    },
    jsonb: { type: 'jsonb', cells: json },
    json: { type: 'json', cells: [...json, ...none(String.raw`"\u0000"`, String.raw`["\ud800"]`, '[1e999999]')] },
  };
}

function sqliteColumns(zone: string): Record<string, Column> {
  const { instants, clocks, days, inUnit } = times(zone);
  const junk: Cell[] = [["x'00ff'", undefined], ['9e999', undefined], ...none('')];
  const long = LONG.map((text): Cell => [text, text]);
  const offsets: Cell[] = ['2026-03-08 07:00:00+0200', '2026-03-08T07:00+02', '2026-03-08 05:00:00.000 +00:00'].map(
    (text) => [quote(text), '2026-03-08T05:00:00.000Z'],
  );
  // '2026' would be stored as a number.
  const noTimes = same(...NO_TIMES.filter((text) => text !== '2026'));
  return {
    instant: { type: 'text', cells: [...instants, ...offsets, ...same(...NO_TIMES, LAST)] },
    clock: { type: 'datetime', cells: [...clocks, ...noTimes, ...junk] },
    day: { type: 'date', cells: days },
    seconds: { type: 'integer', as: 'seconds', cells: [...inUnit(1000), ...junk, ...none('soon')] },
    millis: { type: 'bigint', as: 'milliseconds', cells: inUnit(1) },
    fraction: { type: 'real', as: 'seconds', cells: [...inUnit(1000, false), ...junk] },
    words: { type: 'text', cells: [...same(...WORDS, ...NO_TIMES, '2026-02-30', '[1,', '{"a":1}'), ...instants] },
    caseless: { type: 'text collate nocase', cells: same(...WORDS) },
    long: {
      type: 'integer',
      cells: [...bare(...NUMBERS, Number.MAX_SAFE_INTEGER), ...long, ...same('a', 'yes'), ...junk],
    },
    double: { type: 'real', cells: [...bare(...NUMBERS, 0.1 + 0.2, 1e-7, 1e20, 1e300, -1e300), ...junk] },
    flag: { type: 'boolean', cells: [...bare(0, 1), ...same('true', 'f')] },
    list: { type: 'json', cells: asJson(...LISTS, [1.5, true], [{ b: 1, a: 2 }]) },
    untyped: { type: '', cells: [...bare(...NUMBERS), ...same(...WORDS), ...long, ...junk] },
  };
}

export function columnsOf(kind: string, zone: string, schema: string, citext?: string) {
  return kind === 'sqlite' ? sqliteColumns(zone) : postgresColumns(zone, schema, citext);
}
