import type { BounceImport } from '../campaigns/import-bounces.js';
import type { Installation } from '../db/installation.js';

export class Bounces {
  constructor(private readonly installation: Installation) {}

  /** Reads .eml files, mboxes, maildirs and folders of them. A mail that is read twice counts once. */
  async import(
    paths: string | readonly string[],
    { dryRun = false }: { readonly dryRun?: boolean } = {},
  ): Promise<BounceImport> {
    return (await import('../campaigns/import-bounces.js')).importBounces(this.installation, [paths].flat(), dryRun);
  }
}
