import type { Installation } from '../db/installation.js';
import type { EventInput } from '../imports/push.js';
import type { ImportOptions } from '../imports/run/importer.js';
import type { ImportResult, Tally } from '../imports/run/report.js';
import type { Paths } from './users.js';

export class Events {
  constructor(private readonly installation: Installation) {}

  /** Records events of users who are stored, all or none. */
  async record(events: EventInput | readonly EventInput[]): Promise<Tally> {
    return (await import('../imports/push.js')).putEvents(this.installation, [events].flat());
  }

  /** A file that is imported twice counts once. */
  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../imports/events/events-and-history.js')).importEvents(
      this.installation,
      [paths].flat(),
      options,
    );
  }
}

export class History {
  constructor(private readonly installation: Installation) {}

  /** Adds mail that was sent by other means, for `received(…)` and frequency caps to count. */
  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../imports/events/events-and-history.js')).importHistory(
      this.installation,
      [paths].flat(),
      options,
    );
  }
}
