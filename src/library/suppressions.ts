import type { Installation } from '../db/installation.js';
import type { Suppression } from '../db/users/suppressions.js';
import type { ImportOptions } from '../imports/run/importer.js';
import type { ImportResult } from '../imports/run/report.js';
import type { Paths } from './users.js';

/** Addresses and whole domains that get no mail, whatever a rule says. */
export class Suppressions {
  constructor(private readonly installation: Installation) {}

  async add(
    targets: string | readonly string[],
    { note }: { readonly note?: string } = {},
  ): Promise<{ added: number }> {
    return (await import('../users/suppressions.js')).addSuppressions(this.installation, [targets].flat(), note);
  }

  /** Refuses an address whose owner asked for no mail: that takes `users.resubscribe`. */
  async remove(targets: string | readonly string[]): Promise<{ removed: number }> {
    return (await import('../users/suppressions.js')).removeSuppressions(this.installation, [targets].flat());
  }

  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../imports/suppressions.js')).importSuppressions(this.installation, [paths].flat(), options);
  }

  async *list(): AsyncIterable<Suppression> {
    yield* (await import('../users/suppressions.js')).allSuppressions(this.installation);
  }
}
