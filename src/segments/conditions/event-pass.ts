// Any number of aggregates over one type of event, from one reading of its rows in however many tables.
import { sql, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { EventTable } from '../rule-source.js';
import { integer, joinSql, type SqlContext } from '../sql-context.js';
import { childrenOf, isBranch } from '../tree.js';
import { fold, foldName } from '../values/fold.js';
import { durationMs, type Duration } from '../values/time.js';
import { isNegated } from './comparison.js';
import {
  eventRows,
  filterSql,
  sinceSql,
  type EventFilter,
  type EventQuery,
  type EventValues,
  type PropertyRule,
} from './event-query.js';

/** What an aggregate reads of one event. */
export interface AggregatedEvent extends EventValues {
  /** An expression that all aggregates which give this key share. */
  workedOut(key: string, expression: (event: EventValues) => SQLWrapper): SQLWrapper;
}

/** Each call of one of SQL's aggregate functions goes through `over`, which may limit it to some of the rows. */
export type AggregateSql = (event: AggregatedEvent, over: (call: SQL) => SQL) => SQL;

/** The columns of a subquery, each listed once however often it is asked for. */
class Columns<T> {
  private readonly byKey = new Map<string, { name: SQL; source: T }>();

  constructor(private readonly alias: string) {}

  get all(): { name: SQL; source: T }[] {
    return [...this.byKey.values()];
  }

  of(key: string, source: () => T): SQL {
    if (!this.byKey.has(key)) this.byKey.set(key, { source: source(), name: sql.raw(`value_${this.byKey.size}`) });
    return sql`${sql.raw(this.alias)}.${this.byKey.get(key)!.name}`;
  }
}

function widest(windows: readonly (Duration | undefined)[]): Duration | undefined {
  return windows.reduce((a, b) => a && b && (durationMs(a) > durationMs(b) ? a : b));
}

function hasNegation(filter: EventFilter): boolean {
  if (!isBranch<PropertyRule>(filter)) return isNegated(filter);
  return filter.kind === 'not' || filter.kind === 'xor' || childrenOf<PropertyRule>(filter).some(hasNegation);
}

/** Where nothing negates it, NULL leaves a row out as false does, and it is quicker not to tell them apart. */
function unguarded(event: EventValues): EventValues {
  return { at: event.at, property: (name, zone) => ({ ...event.property(name, zone), required: true }) };
}

/** Ask for every `column` first, and then for the query that they are read in. */
export class EventPass {
  private readonly values = new Columns<(event: EventValues) => SQLWrapper>('segmail_events');
  private readonly starts = new Columns<SQL>('segmail_starts');
  private readonly totals = new Columns<SQL>('segmail_totals');
  private readonly queries: EventQuery[] = [];
  private readonly row: AggregatedEvent;

  constructor(
    private readonly type: string,
    private readonly context: SqlContext,
  ) {
    const workedOut: AggregatedEvent['workedOut'] = (key, expression) => this.values.of(key, () => expression);
    this.row = {
      workedOut,
      at: { type: 'date', value: () => workedOut('at', (event) => event.at.value('date')), required: true },
      property: (name, zone) => ({
        type: 'any',
        value: (reading) =>
          workedOut(`${reading} in ${foldName(name)}`, (event) => {
            const value = event.property(name, zone).value(reading);
            // PostgreSQL would refuse to compare an integer column with a bound fraction.
            return reading === 'number' ? sql`cast(${value} as double precision)` : value;
          }),
      }),
    };
  }

  /** Aggregates with one key are worked out once. */
  column(key: string, query: EventQuery, aggregate: AggregateSql): SQL {
    return this.totals.of(key, () => {
      const { window, since, filter } = query;
      const { context } = this;
      const at = (): SQLWrapper => this.row.at.value('date');
      const conditions = [
        ...(window ? [sql`${at()} >= ${integer(context.now - durationMs(window))}`] : []),
        ...(since ? [sql`${at()} > ${this.starts.of(JSON.stringify(since), () => sinceSql(since, context))}`] : []),
        ...(filter ? [filterSql(filter, hasNegation(filter) ? this.row : unguarded(this.row), context)] : []),
      ];
      this.queries.push(query);
      return aggregate(this.row, (call) =>
        conditions.length === 0 ? call : sql`${call} filter (where ${joinSql('and', conditions)})`,
      );
    });
  }

  /** An expression over the columns, for the current user. */
  select(expression: SQL): SQL {
    const starts = this.starts.all.map(({ name, source }) => sql`${source} as ${name}`);
    const joined = sql`(select ${sql.join(starts, sql`, `)} ${this.context.dialect.fence}) as segmail_starts cross join `;
    return sql`(select ${expression} from (select ${this.totalsSql()}
      from ${starts.length > 0 ? joined : sql``}${this.rowsSql()}) as segmail_totals)`;
  }

  /** As `select` for a condition, but for all users at once where that is quicker. `ifNone` is its value without events. */
  holds(condition: SQL, ifNone: boolean): SQL {
    const [{ grouping }, ...others] = this.context.source.events(fold(this.type)) as [EventTable, ...EventTable[]];
    if (!grouping || others.length > 0 || this.starts.all.length > 0) return this.select(condition);
    const differs = sql`exists (select 1 from (select segmail_events.owner, ${this.totalsSql()} from ${this.rowsSql(grouping.column)}
      group by 1) as segmail_totals where segmail_totals.owner = ${grouping.user} and ${ifNone ? sql`not ` : sql``}${condition})`;
    return ifNone ? sql`(not ${differs})` : differs;
  }

  private totalsSql(): SQL {
    return sql.join(
      this.totals.all.map(({ name, source }) => sql`${source} as ${name}`),
      sql`, `,
    );
  }

  /** The current user's rows, or with `owner` everyone's. */
  private rowsSql(owner?: SQLWrapper): SQL {
    const window = widest(this.queries.map((query) => query.window));
    const selects = eventRows({ event: this.type, window }, this.context).map(({ table, where }) => {
      const columns = this.values.all.map(({ name, source }) => sql`${source(table)} as ${name}`);
      return sql`select ${sql.join([sql`${owner ?? sql`0`} as owner`, ...columns], sql`, `)}
        from ${table.from} where ${owner ? where : sql`${table.belongs} and ${where}`}`;
    });
    return sql`(${sql.join(selects, sql` union all `)} ${this.context.dialect.fence}) as segmail_events`;
  }
}
