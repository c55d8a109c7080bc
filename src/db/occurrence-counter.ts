import Sqlite from 'better-sqlite3';

/** Counts how often each key has come up. It spills to a temporary file, so that memory stays flat. */
export class OccurrenceCounter {
  private readonly scratch = new Sqlite('');
  private readonly bump: Sqlite.Statement<[number], number>;

  constructor() {
    this.scratch.exec('pragma journal_mode = off; create table seen (key integer primary key, times integer); begin');
    this.bump = this.scratch
      .prepare<[number], number>(
        'insert into seen values (?, 0) on conflict do update set times = times + 1 returning times',
      )
      .pluck();
  }

  /** How often the key came up before. */
  next(key: number): number {
    return this.bump.get(key) ?? 0;
  }

  reset(): void {
    this.scratch.exec('delete from seen');
  }

  close(): void {
    this.scratch.close();
  }
}
