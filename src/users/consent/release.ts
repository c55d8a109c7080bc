import type { Installation } from '../../db/installation.js';
import { listHeld } from '../../db/users/consent-log.js';
import { readAudience } from '../../targeting/query.js';
import type { Selection } from '../../targeting/selection.js';
import { recordConsent } from './record.js';

const PAGE_SIZE = 2_000;

export interface ReleaseOptions {
  /** Only the users whom this import held. */
  readonly import?: number;
  /** Counts them, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface Release {
  readonly released: number;
  readonly dryRun: boolean;
  readonly warnings: string[];
}

/** Lifts holds, and nothing else. */
export async function releaseUsers(
  installation: Installation,
  selection: Selection,
  options: ReleaseOptions,
): Promise<Release> {
  const { held, warnings } = await readAudience(installation, selection, {}, async ({ tx, matches }) => ({
    held: await listHeld(tx, matches, options.import),
  }));
  if (options.dryRun) return { released: held.length, dryRun: true, warnings };
  const voice = { at: new Date(installation.clock()), source: 'users release' };
  let released = 0;
  for (let from = 0; from < held.length; from += PAGE_SIZE) {
    const page = held
      .slice(from, from + PAGE_SIZE)
      .map(({ id, address }) => ({ userId: id, address, change: 'released' as const }));
    released += await installation.db.write((tx) => recordConsent(tx, voice, page));
  }
  return { released, dryRun: false, warnings };
}
