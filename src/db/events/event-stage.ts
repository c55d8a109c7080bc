// Files list events by time, and the index keeps them by user. Inserted as they come, nearly every event would cost a
// page on the disk. So they wait in a temporary file, in bins of neighbouring users, and go in in the index's order.
import Sqlite from 'better-sqlite3';
import type { NewEvent } from './events.js';

const USERS_PER_BIN = 1_024;

type Staged = [
  user: number,
  type: string,
  at: number,
  fingerprint: number,
  externalId: string | null,
  properties: string,
];

export class EventStage {
  /** How many events have been added since it was last drained. */
  size = 0;
  private readonly scratch = new Sqlite('');
  private readonly bins = new Set<number>();
  private readonly insert: Sqlite.Statement<[bin: number, place: number, ...Staged]>;

  constructor() {
    this.scratch.exec(`pragma journal_mode = off;
      create table staged (bin integer, place integer, user integer, type, at integer, fingerprint integer, id, properties,
        primary key (bin, place)) without rowid;
      begin`);
    this.insert = this.scratch.prepare('insert into staged values (?, ?, ?, ?, ?, ?, ?, ?)');
  }

  add({ user_id, type, at, fingerprint, external_id, properties }: NewEvent): void {
    const bin = Math.floor(user_id / USERS_PER_BIN);
    this.bins.add(bin);
    this.insert.run(
      bin,
      this.size++,
      user_id,
      type,
      at.getTime(),
      fingerprint,
      external_id,
      JSON.stringify(properties),
    );
  }

  /**
   * Identical events get consecutive fingerprints, so that all of them count, and count once. A batch runs over its
   * size rather than part the events of one user, type and time, which have to be compared with the stored together.
   */
  *drain(batchSize: number): Generator<NewEvent[]> {
    const query = 'select user, type, at, fingerprint, id, properties from staged where bin = ? order by 1, 2, 3, 4';
    const select = this.scratch.prepare<[number], Staged>(query).raw();
    const batch: NewEvent[] = [];
    let last: Staged | undefined;
    let repeats = 0;
    for (const bin of [...this.bins].sort((a, b) => a - b)) {
      for (const row of select.iterate(bin)) {
        const [user_id, type, at, fingerprint, external_id, json] = row;
        const sameMoment = last?.[2] === at && last[0] === user_id && last[1] === type;
        if (!sameMoment && batch.length >= batchSize) yield batch.splice(0);
        repeats = sameMoment && last?.[3] === fingerprint ? repeats + 1 : 0;
        last = row;
        const properties = JSON.parse(json) as NewEvent['properties'];
        batch.push({ user_id, type, at: new Date(at), fingerprint: fingerprint + repeats, external_id, properties });
      }
    }
    this.scratch.exec('delete from staged');
    this.bins.clear();
    this.size = 0;
    if (batch.length > 0) yield batch;
  }

  close(): void {
    this.scratch.close();
  }
}
