// A rule as a condition for the app's own query, with neither segmail's tables nor a connection.
import { sql, type SQL } from 'drizzle-orm';
import { appEvents, appRules, type ValueOf } from '../db/app-tables/app-rules.js';
import { postgresValues } from '../db/app-tables/postgres-values.js';
import type { Value, ValueSql } from '../db/app-tables/values.js';
import { postgresDialect } from '../db/engines/postgres-dialect.js';
import { sqliteDialect } from '../db/engines/sqlite-dialect.js';
import type { Expression, Mapping } from '../db/mapping/mapping.js';
import { SegmailError } from '../errors.js';
import { Catalog } from '../segments/catalog.js';
import { attributeOf } from '../segments/conditions/operands.js';
import type { Reference } from '../segments/rule-kind.js';
import type { EventTable, RuleSource } from '../segments/rule-source.js';
import { referencesOf, ruleSql, ruleText, type Leaf, type Rule } from '../segments/rule.js';
import type { RuleTables } from '../segments/sql-context.js';
import { leavesOf } from '../segments/tree.js';
import { isField } from '../segments/user.js';
import { fold, foldName } from '../segments/values/fold.js';
import type { Moment } from '../segments/values/time.js';
import { suggest } from '../suggest.js';
import { sealed } from './inline.js';
import { plainSqliteValues } from './plain-sqlite-values.js';
import type { DrizzleMapping } from './read-config.js';
import { untypedValue, withUntyped } from './untyped-postgres-values.js';

const APP_KINDS: readonly Leaf['kind'][] = [
  ...(['verified', 'eligible', 'activity', 'tier', 'field', 'anniversary'] as const),
  ...(['count', 'sum', 'avg', 'min', 'max', 'distinct', 'first', 'last'] as const),
];
// A rule's `AT` also matches `Österreich`. With every alphabet, an older SQLite would find the SQL nested too deeply.
const LETTERS_OF_COUNTRIES = 'åãçéíôöüñ';
const INSTEAD = 'Use segmail.segments for this rule.';
const BUILT_IN = new Catalog(
  new Map(),
  ` A saved segment is in segmail's tables, which app.where does not read. Use segmail.segments.resolve(…) first.`,
);

function refuse(problem: string): never {
  throw new SegmailError('invalid_rule', problem);
}

function requireNamed(noun: string, name: string, named: Readonly<Record<string, Expression>>): void {
  if (!Object.hasOwn(named, foldName(name)))
    refuse(`The app has no ${noun} "${name}". ${suggest(name, Object.keys(named))}`.trim());
}

function requireMapped({ users, events }: Mapping, reference: Reference): void {
  const { kind, name } = reference;
  if (kind === 'field' && !isField(name)) requireNamed('attribute', attributeOf(name), users.attributes);
  if (kind === 'event' && !events.has(fold(name)))
    refuse(
      `The app has no event "${name}". ${suggest(name, [...events.keys()])} Any other is in segmail's tables, which app.where does not read.`,
    );
  if (kind === 'property')
    requireNamed(`${reference.event} property`, name, events.get(fold(reference.event))!.properties);
}

function readsOnlyApp(leaf: Leaf): boolean {
  return (leaf.kind === 'compare' ? [leaf.left, leaf.right] : [leaf]).every(({ kind }) => APP_KINDS.includes(kind));
}

function requireAppOnly(mapping: Mapping, rule: Rule): void {
  for (const leaf of leavesOf<Leaf>(rule).filter((each) => !readsOnlyApp(each))) {
    const why = leaf.kind === 'bucket' ? ' They keep a user in one bucket when the address changes.' : '';
    refuse(`${ruleText(leaf)} needs segmail's tables, which app.where does not read.${why} ${INSTEAD}`);
  }
  for (const reference of referencesOf(rule)) requireMapped(mapping, reference);
}

/** All the text that the app's values will be compared with. */
function textIn(rule: Rule): string {
  const namesCountry = referencesOf(rule).some(({ name }) => name === 'country');
  return JSON.stringify(rule) + (namesCountry ? LETTERS_OF_COUNTRIES : '');
}

function sourceOf({ dialect, mapping, origins }: DrizzleMapping, values: ValueSql): RuleSource {
  const sqlOf = (expression: Expression): SQL => origins.get(expression)!.sql;
  const ids = [mapping.users.id, ...[...mapping.events.values()].map(({ user }) => user)];
  function typed(expression: Expression, value: SQL): Value {
    const [{ as }, { type }] = [expression, origins.get(expression)!];
    if (type) return { ...type, as, sql: value };
    if (dialect === 'sqlite') return { kind: 'any', as, sql: value };
    if (ids.includes(expression)) return { kind: 'text', name: 'text', sql: sql`cast(${value} as text)` };
    return as ? { kind: 'number', name: 'numeric', as, sql: value } : untypedValue(value, mapping.timezone);
  }
  const userValue: ValueOf = (expression) => typed(expression, sql`(${sqlOf(expression)})`);

  // As a subquery under another name, it may be the users' own table, or one that the app's query joins.
  function events(type: string): EventTable[] {
    const event = mapping.events.get(type)!;
    const expressions = [event.user, event.at, ...Object.values(event.properties)];
    const nameOf = (expression: Expression): SQL => sql.raw(`value_${expressions.indexOf(expression)}`);
    const columns = expressions.map((each) => sql`(${sqlOf(each)}) as ${nameOf(each)}`);
    const from = sql`${sealed(sql`select ${sql.join(columns, sql`, `)} from ${sqlOf(event.from)}`)} as segmail_event`;
    const valueOf: ValueOf = (expression) => typed(expression, sql`segmail_event.${nameOf(expression)}`);
    return [appEvents(values, event, from, valueOf, userValue(mapping.users.id))];
  }
  return { ...appRules(values, mapping.users, userValue), events, userId: sql`null`, seed: sql`null` };
}

export function whereSql(app: DrizzleMapping, written: Rule, moment: Moment, icu: boolean): SQL {
  const rule = BUILT_IN.resolve(written);
  requireAppOnly(app.mapping, rule);
  const zone = app.mapping.timezone;
  const [dialect, values] =
    app.dialect === 'postgres'
      ? [postgresDialect, withUntyped(postgresValues({ zone, icu }))]
      : [sqliteDialect, plainSqliteValues(zone, textIn(rule))];
  // The rules that read segmail's tables, or a user's id or seed there, were refused above.
  return ruleSql(rule, { ...moment, dialect, source: sourceOf(app, values), tables: {} as RuleTables });
}
