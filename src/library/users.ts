import type { ImportOptions, ImportResult, Tally } from '../audience/import-table.js';
import type { UserImportOptions } from '../audience/import-users.js';
import type { EventInput } from '../audience/record.js';
import type { UserInput } from '../audience/user-change.js';
import type { Installation } from '../db/installation.js';
import type { User } from '../db/user-row.js';
import type { ReadOptions } from '../targeting/query.js';
import type { UserDetails } from '../targeting/show-user.js';

export type Paths = string | readonly string[];

export class Users {
  constructor(private readonly installation: Installation) {}

  /** Adds or updates users. No import lifts an unsubscribe. */
  async import(paths: Paths, options: UserImportOptions = {}): Promise<ImportResult> {
    return (await import('../audience/import-users.js')).importUsers(this.installation, [paths].flat(), options);
  }

  /** Adds or updates users, all or none. What is left out stays as it is, and null clears. */
  async upsert(users: UserInput | readonly UserInput[]): Promise<Tally> {
    return (await import('../audience/record.js')).putUsers(this.installation, [users].flat());
  }

  async show(email: string, options: ReadOptions = {}): Promise<UserDetails> {
    return (await import('../targeting/show-user.js')).showUser(this.installation, email, options);
  }

  /** Sets fields and attributes (`attr.plan`) from text. Empty text clears one, and a date may be `now`. */
  async set(email: string, values: Readonly<Record<string, string>>): Promise<User> {
    return (await import('../audience/edit-user.js')).setUser(this.installation, email, values);
  }

  async unsubscribe(email: string): Promise<User> {
    return (await import('../audience/edit-user.js')).unsubscribeUser(this.installation, email);
  }
}

export class Events {
  constructor(private readonly installation: Installation) {}

  /** Records events of users who are stored, all or none. */
  async record(events: EventInput | readonly EventInput[]): Promise<Tally> {
    return (await import('../audience/record.js')).putEvents(this.installation, [events].flat());
  }

  /** A file that is imported twice counts once. */
  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../audience/import-activity.js')).importEvents(this.installation, [paths].flat(), options);
  }
}

export class History {
  constructor(private readonly installation: Installation) {}

  /** Adds mail that was sent by other means, for `received(…)` and frequency caps to count. */
  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../audience/import-activity.js')).importHistory(this.installation, [paths].flat(), options);
  }
}
