// Where rules find users and their events: in segmail's own tables, or in an app's.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { Operand } from './conditions/comparison.js';
import { attributeOf, foldFor, jsonOperandSql, type FieldPath } from './conditions/operands.js';
import type { RuleDialect, RuleTables } from './sql-context.js';
import { FIELDS, hasType, isField } from './user.js';

/** Rows that are events of one type. */
export interface EventTable {
  readonly from: SQLWrapper;
  /** Holds for the rows that are such events of the current user. */
  readonly belongs: SQL;
  readonly at: Operand<SQLWrapper>;
  property(name: string, zone: string): Operand<SQLWrapper>;
  /** If it is quicker to work out an aggregate for all users at once: the column that names a row's user, and the user. */
  readonly grouping?: { readonly column: SQLWrapper; readonly user: SQLWrapper };
}

/** Everything is about the current user, and no condition is ever NULL. */
export interface RuleSource {
  /** The id under which segmail keeps their mail. NULL for an app's user whom it has not dealt with. */
  readonly userId: SQLWrapper;
  readonly seed: SQLWrapper;
  readonly verified: SQL;
  readonly suspended: SQL;
  readonly unsubscribed: SQL;
  /** `zone` is for text that is read as a date. */
  field(path: FieldPath, zone: string): Operand<SQLWrapper>;
  /** Takes a folded type. */
  events(type: string): readonly EventTable[];
}

export function storedEvents(
  { events }: RuleTables,
  dialect: RuleDialect,
  userId: SQLWrapper,
  type: string,
): EventTable {
  return {
    from: events,
    belongs: sql`${events.user_id} = ${userId} and ${events.type} = ${type}`,
    at: { type: 'date', value: () => events.at, required: true },
    property: (name) => jsonOperandSql(events.property_keys, name, dialect),
  };
}

export function storedRules(tables: RuleTables, dialect: RuleDialect): RuleSource {
  const { users } = tables;
  return {
    userId: users.id,
    seed: users.seed,
    verified: sql`(${users.email_verified_at} is not null)`,
    suspended: sql`(${users.is_suspended})`,
    unsubscribed: sql`(${users.unsubscribed_at} is not null)`,
    field(path) {
      if (!isField(path)) return jsonOperandSql(users.attribute_keys, attributeOf(path), dialect);
      const column = hasType(path, 'date')
        ? users[path]
        : hasType(path, 'boolean')
          ? sql`cast(${users[path]} as integer)`
          : users[`${path}_key`];
      return {
        type: FIELDS[path],
        value: () => column,
        foldText: foldFor(path),
        required: path === 'subscription_tier',
      };
    },
    events: (type) => [storedEvents(tables, dialect, users.id, type)],
  };
}
