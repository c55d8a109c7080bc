// What rules read of an app's tables, given the SQL for each mapped value. It knows nothing of segmail's own tables.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { Operand } from '../../segments/conditions/comparison.js';
import { attributeOf, foldFor, type FieldPath } from '../../segments/conditions/operands.js';
import type { EventTable, RuleSource } from '../../segments/rule-source.js';
import { DEFAULT_TIER, FIELDS, hasType, isField, type Field } from '../../segments/user.js';
import { foldName } from '../../segments/values/fold.js';
import { spellingsOfCountry } from '../../segments/values/places.js';
import type { EventMapping, Expression, MappedField, UsersMapping } from '../mapping/mapping.js';
import { NO_VALUE, quoted, type Value, type ValueSql } from './values.js';

/** Gives the SQL and the type of one of the mapping's expressions. */
export type ValueOf = (expression: Expression) => Value;

function named(values: Readonly<Record<string, Expression>>, name: string, valueOf: ValueOf): Value {
  return Object.hasOwn(values, foldName(name)) ? valueOf(values[foldName(name)]!) : NO_VALUE;
}

function anyOperand(values: ValueSql, value: Value, zone: string): Operand<SQLWrapper> {
  return {
    type: 'any',
    value: (reading) => values.read(value, reading, zone),
    test: (test) => values.test(value, test),
  };
}

function dateOperand(values: ValueSql, value: Value): Operand<SQLWrapper> {
  return { type: 'date', value: () => values.millis(value), test: (test) => values.test(value, test) };
}

/** An app may have `Germany` or `DEU`, where rules say `DE`. */
function countryOperand(folded: SQL): Operand<SQLWrapper> {
  return {
    type: 'text',
    value: () => folded,
    test(test): SQL | undefined {
      if (test.op !== 'in') return undefined;
      const spellings = test.values.flatMap((value) => spellingsOfCountry(String(value)));
      return spellings.length === 0 ? sql`false` : sql`((${folded} in ${spellings}) is true)`;
    },
  };
}

export type AppRules = Pick<RuleSource, 'verified' | 'suspended' | 'unsubscribed' | 'field'>;

/** The app does not say since when someone is verified or unsubscribed, unless it maps that. The time is then 0. */
export function appRules(values: ValueSql, users: UsersMapping, valueOf: ValueOf): AppRules {
  const truth = (expression: Expression | undefined, otherwise: boolean): SQL | undefined =>
    expression && values.truth(valueOf(expression), otherwise);
  const verified = truth(users.verified, false) ?? sql`true`;
  const suspended = truth(users.suspended, true) ?? sql`false`;
  const unsubscribed = sql`(not ${truth(users.subscribed, false) ?? sql`true`})`;
  const mapped = (field: Field): Value => named(users.fields, field, valueOf);

  function fieldSql(field: Field, zone: string): SQL {
    const folded = (value: Value): SQL => values.read({ kind: 'text', sql: values.text(value) }, 'text', zone, true);
    if (field === 'email') return sql`nullif(${values.addressKey(values.text(valueOf(users.email)))}, '')`;
    if (field === 'external_id') return folded(valueOf(users.id));
    if (field === 'is_suspended') return sql`(case when ${suspended} then 1 else 0 end)`;
    if (field === 'unsubscribed_at') return sql`(case when ${unsubscribed} then cast(0 as bigint) end)`;
    if (field === 'email_verified_at')
      return sql`(case when ${verified} then ${users.fields[field] ? sql`coalesce(${values.millis(mapped(field))}, 0)` : sql`cast(0 as bigint)`} end)`;
    if (!users.fields[field])
      return field === 'subscription_tier'
        ? sql`cast(${quoted(DEFAULT_TIER)} as text)`
        : hasType(field, 'date')
          ? sql`cast(null as bigint)`
          : NO_VALUE.sql;
    if (hasType(field, 'list')) return values.read({ kind: 'json', sql: values.items(mapped(field)) }, 'list', zone);
    return field === 'subscription_tier'
      ? sql`coalesce(${folded(mapped(field))}, ${quoted(DEFAULT_TIER)})`
      : folded(mapped(field));
  }

  function field(path: FieldPath, zone: string): Operand<SQLWrapper> {
    if (!isField(path)) return anyOperand(values, named(users.attributes, attributeOf(path), valueOf), zone);
    if (hasType(path, 'date') && path !== 'email_verified_at' && path in users.fields)
      return dateOperand(values, mapped(path));
    const value = fieldSql(path, zone);
    if (path === 'country') return countryOperand(value);
    return {
      type: FIELDS[path],
      value: () => value,
      foldText: foldFor(path),
      required: path === 'subscription_tier',
      costly: true,
    };
  }
  return { verified, suspended, unsubscribed, field };
}

/** `from` and `valueOf` are the event's, and `user` is the id of the current user. */
export function appEvents(
  values: ValueSql,
  event: EventMapping,
  from: SQLWrapper,
  valueOf: ValueOf,
  user: Value,
): EventTable & { column: SQL; user: SQL } {
  const owner = valueOf(event.user);
  const isAlike = owner.kind === user.kind && (owner.name === 'uuid') === (user.name === 'uuid');
  const [column, current] =
    isAlike || owner.name === undefined ? [owner.sql, user.sql] : [values.text(owner), values.text(user)];
  return {
    from,
    column,
    user: current,
    belongs: sql`${column} = ${current}`,
    at: dateOperand(values, valueOf(event.at)),
    property: (name, zone) => anyOperand(values, named(event.properties, name, valueOf), zone),
  };
}
