import type { Session } from '../../db/database.js';
import { requireImport } from '../../db/imports.js';
import type { Installation } from '../../db/installation.js';
import { findEntries, findRepeated, listHeld, type Entry } from '../../db/users/consent-log.js';
import { readAudience } from '../../targeting/query.js';
import type { Selection } from '../../targeting/selection.js';
import { plural } from '../../words.js';
import { recordConsent } from './record.js';
import { standingAmong } from './standing.js';

const PAGE_SIZE = 2_000;

export interface ReleaseOptions {
  /** Only the users whom this import holds, and nothing else does. */
  readonly import?: number;
  /** Counts them, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface ReleaseResult {
  readonly released: number;
  readonly dryRun: boolean;
  readonly warnings: string[];
}

interface Held {
  readonly id: number;
  readonly address: string;
}

function* pagesOf(users: readonly Held[]): Generator<Held[]> {
  for (let from = 0; from < users.length; from += PAGE_SIZE) yield users.slice(from, from + PAGE_SIZE);
}

/** Whoever has checked one import's doubts has not thereby checked another's, so a user who has both stays held. */
async function heldByImport(
  tx: Session,
  users: readonly Held[],
  importId: number,
): Promise<{ held: Held[]; alsoByOthers: number }> {
  await requireImport(tx, importId);
  const found = { held: [] as Held[], alsoByOthers: 0 };
  for (const page of pagesOf(users)) {
    const logs = new Map(page.map(({ id }): [number, Entry[]] => [id, []]));
    const entries = await findEntries(tx, [...logs.keys()], []);
    for (const entry of entries) logs.get(entry.user_id!)!.push(entry);
    const repeated = await findRepeated(
      tx,
      importId,
      entries.map(({ id }) => id),
    );
    for (const user of page) {
      const holds = standingAmong(logs.get(user.id)!).filter(({ change }) => change === 'held');
      const own = holds.filter(({ id, import_id }) => import_id === importId || repeated.has(id!));
      if (own.length === 0) continue;
      if (own.length === holds.length) found.held.push(user);
      else found.alsoByOthers += 1;
    }
  }
  return found;
}

/** Lifts holds, and nothing else. */
export async function releaseUsers(
  installation: Installation,
  selection: Selection,
  options: ReleaseOptions,
): Promise<ReleaseResult> {
  const { held, alsoByOthers, warnings } = await readAudience(
    installation,
    selection,
    {},
    async ({ tx, context, matches }) => {
      const all = await listHeld(tx, context.source.from, matches);
      return options.import === undefined ? { held: all, alsoByOthers: 0 } : heldByImport(tx, all, options.import);
    },
  );
  if (alsoByOthers > 0)
    warnings.push(
      `${plural(alsoByOthers, 'user stays', 'users stay')} held, because something besides import ${options.import} holds them. To release them too, leave out --import.`,
    );
  if (options.dryRun) return { released: held.length, dryRun: true, warnings };
  const voice = { at: new Date(installation.clock()), source: 'users release' };
  let released = 0;
  for (const page of pagesOf(held)) {
    const said = page.map(({ id, address }) => ({ userId: id, address, change: 'released' as const }));
    released += await installation.db.write((tx) => recordConsent(tx, voice, said));
  }
  return { released, dryRun: false, warnings };
}
