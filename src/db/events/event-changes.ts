// What a sync will do to its events, worked out before it writes. A query can give millions, so it is kept in a
// temporary file.
import Sqlite from 'better-sqlite3';
import type { NewEvent } from './events.js';
import { keyOf, type EventKey } from './stored-events.js';
import type { SyncedEvent } from './synced-events.js';

export interface EventChange extends NewEvent {
  /** The stored event whose place it takes. */
  readonly replaces: EventKey | null;
  /** Whether that is the same event, and only comes under this query. */
  readonly adopts: boolean;
}

type Change = [...SyncedEvent, properties: string, replaces: string | null, adopts: number];

const KEY = 'user, type, at, fingerprint';
const TABLES = `pragma journal_mode = off;
  create table changes (${KEY}, id, properties, replaces, adopts);
  create table taken_ids (id, details, primary key (id)) without rowid;
  create table matched (${KEY}, primary key (${KEY})) without rowid;
  create table ids (id, given, usable, primary key (id)) without rowid;
  create table rejected (at, user, type);
  create index rejected_at on rejected (at, user);
  create table unmatched (${KEY}, id);
  create table gone (${KEY}, id);
  begin`;

// The rows with an id that this run has not read, or has rejected, account for as many stored events.
const UNREAD = 'coalesce((select max(given - usable, 0) from ids where ids.id = unmatched.id), 0)';
const MAY_BE_REJECTED = ['at = unmatched.at', 'at is null and user = unmatched.user', 'at is null and user is null']
  .map(
    (known) => `exists (select 1 from rejected where ${known}
      and coalesce(user, unmatched.user) = unmatched.user and coalesce(type, unmatched.type) = unmatched.type)`,
  )
  .join(' or ');

export class EventChanges {
  private readonly scratch = new Sqlite('').exec(TABLES);
  private readonly statements = new Map<string, Sqlite.Statement>();

  /** How many events are to be written. */
  get size(): number {
    return this.number('select count(*) from changes');
  }

  add(event: NewEvent, replaces?: NewEvent, adopts = false): void {
    const rest = [
      event.external_id,
      JSON.stringify(event.properties),
      replaces ? JSON.stringify(keyOf(replaces)) : null,
    ];
    this.run('insert into changes values (?, ?, ?, ?, ?, ?, ?, ?)', ...keyOf(event), ...rest, Number(adopts));
  }

  /** Returns the details of the row that took this id before, if one did. */
  takeId(id: string, details: number): number | undefined {
    if (this.run('insert or ignore into taken_ids values (?, ?)', id, details) > 0) return undefined;
    return this.number('select details from taken_ids where id = ?', id);
  }

  /** A stored event that a row of this run stands for. */
  addMatched(event: NewEvent): void {
    this.run('insert or ignore into matched values (?, ?, ?, ?)', ...keyOf(event));
  }

  /** Counts a row with this id: as one that the query gives, or as one that this run has read and can store. */
  countId(id: string, as: 'given' | 'usable'): void {
    const counts = as === 'given' ? '1, 0' : '0, 1';
    this.run(`insert into ids values (?, ${counts}) on conflict do update set ${as} = ${as} + 1`, id);
  }

  /** A rejected row with no id, by as much of it as could be read. */
  addRejected(user: number | undefined, type: string | undefined, at: Date | undefined): void {
    this.run('insert into rejected values (?, ?, ?)', at?.getTime() ?? null, user ?? null, type ?? null);
  }

  /** One of the query's stored events. It comes after all the rows. */
  addStored(event: SyncedEvent): void {
    const insert = `insert into unmatched select ?, ?, ?, ?, ? where not exists (select 1 from matched where (${KEY}) = (?, ?, ?, ?))`;
    this.run(insert, ...event, ...event.slice(0, 4));
  }

  /**
   * Decides which stored events have lost their row. One whose id has come with another user or type is replaced, and
   * with `byMoment` so is one whose user, type and time have come with other properties and no id to tell them apart.
   */
  settle(byMoment: boolean): { gone: number; spared: number; unclear: number } {
    this.scratch.exec(`insert into gone select * from unmatched where ${UNREAD} = 0 and not (${MAY_BE_REJECTED})`);
    const spared =
      this.number(`select count(*) from unmatched where ${UNREAD} = 0`) - this.number('select count(*) from gone');
    const unclear = this.number(`select count(*) from
      (select 1 from unmatched where id is not null group by id having ${UNREAD} between 1 and count(*) - 1)`);
    this.replaceGone('id', 'id is not null', 'id is not null');
    if (byMoment) {
      this.replaceGone('user, type, at', 'id is null', 'true');
      this.replaceGone('user, type, at', 'true', 'id is null');
    }
    return { gone: this.number('select count(*) from gone'), spared, unclear };
  }

  *deletions(batchSize: number): Generator<EventKey[]> {
    yield* this.batches<EventKey>(`select ${KEY} from gone`, batchSize);
  }

  *writes(batchSize: number): Generator<EventChange[]> {
    for (const batch of this.batches<Change>('select * from changes', batchSize)) {
      yield batch.map(([user_id, type, at, fingerprint, external_id, properties, replaces, adopts]) => ({
        ...{ user_id, type, at: new Date(at), fingerprint, external_id },
        properties: JSON.parse(properties) as NewEvent['properties'],
        replaces: replaces === null ? null : (JSON.parse(replaces) as EventKey),
        adopts: adopts === 1,
      }));
    }
  }

  close(): void {
    this.scratch.close();
  }

  /** Pairs gone and new events that have these columns in common, one to one. */
  private replaceGone(columns: string, whichGone: string, whichNew: string): void {
    if (this.number(`select count(*) from gone where ${whichGone}`) === 0) return;
    const numbered = `rowid as place, ${columns}, row_number() over (partition by ${columns}) as turn`;
    this.scratch.exec(`
      create table old as select ${numbered}, json_array(${KEY.replace(/user|at|fingerprint/g, 'cast($& as integer)')}) as key
        from gone where ${whichGone};
      create index old_turn on old (${columns}, turn);
      create table pairs as select fresh.place as new_place, old.place as old_place, key
        from (select ${numbered} from changes where replaces is null and ${whichNew}) as fresh
        cross join old using (${columns}, turn);
      update changes set replaces = key from pairs where changes.rowid = new_place;
      delete from gone where rowid in (select old_place from pairs);
      drop table old;
      drop table pairs`);
  }

  private *batches<Row>(query: string, size: number): Generator<Row[]> {
    const batch: Row[] = [];
    for (const row of this.scratch.prepare<[], Row>(query).raw().iterate())
      if (batch.push(row) === size) yield batch.splice(0);
    if (batch.length > 0) yield batch;
  }

  private prepare(text: string): Sqlite.Statement {
    return this.statements.get(text) ?? this.statements.set(text, this.scratch.prepare(text)).get(text)!;
  }

  private run(text: string, ...values: unknown[]): number {
    return this.prepare(text).run(...values).changes;
  }

  private number(text: string, ...values: unknown[]): number {
    return this.prepare(text)
      .pluck()
      .get(...values) as number;
  }
}
