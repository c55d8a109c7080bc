import type { ImportResult } from '../audience/import-report.js';
import type { ImportOptions } from '../audience/importer.js';
import type { Installation } from '../db/installation.js';
import type { Suppression } from '../db/suppressions.js';
import type { Paths } from './users.js';

/** Addresses and whole domains that get no mail, whatever a rule says. */
export class Suppressions {
  constructor(private readonly installation: Installation) {}

  async add(
    targets: string | readonly string[],
    { note }: { readonly note?: string } = {},
  ): Promise<{ added: number }> {
    return (await import('../audience/suppressions.js')).addSuppressions(this.installation, [targets].flat(), note);
  }

  /** Refuses an address whose owner asked for no mail: that takes `users.resubscribe`. */
  async remove(targets: string | readonly string[]): Promise<{ removed: number }> {
    return (await import('../audience/suppressions.js')).removeSuppressions(this.installation, [targets].flat());
  }

  async import(paths: Paths, options: ImportOptions = {}): Promise<ImportResult> {
    return (await import('../audience/suppressions.js')).importSuppressions(this.installation, [paths].flat(), options);
  }

  async *list(): AsyncIterable<Suppression> {
    yield* (await import('../audience/suppressions.js')).allSuppressions(this.installation);
  }
}
