// Listing imports, and taking back what one said about consent.
import type { Session } from '../db/database.js';
import { findImport, listImports, updateImport, type ImportRow } from '../db/imports.js';
import type { Installation } from '../db/installation.js';
import type { ConsentChange, ImportCounts } from '../db/schema/consent-values.js';
import { changeQueryState } from '../db/sources.js';
import { countEntries, findEntries, findUpheld, listEntriesOfImport, type Entry } from '../db/users/consent-log.js';
import { lockUsers } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { withBook } from '../users/consent/record.js';
import { plural } from '../words.js';

const PAGE_SIZE = 2_000;
const LISTED = 100;

export type ConsentCounts = Partial<Record<ConsentChange, number>>;

/** The counts are missing while it runs, and if it was cut off. */
export interface ImportRecord extends Omit<ImportRow, 'query_id' | 'counts'>, Partial<ImportCounts> {
  /** What it added to the consent log. */
  readonly consent: ConsentCounts;
}

/** Newest first. */
export function recentImports({ db }: Installation, { limit = LISTED }: { limit?: number }): Promise<ImportRecord[]> {
  return db.read(async (tx) => {
    const rows = await listImports(tx, limit);
    const entries = await countEntries(
      tx,
      rows.map(({ id }) => id),
    );
    return rows.map(({ query_id: _, counts, ...row }) => ({
      ...row,
      ...counts,
      consent: Object.fromEntries(
        entries.filter(({ id }) => id === row.id).map(({ change, total }) => [change, total]),
      ),
    }));
  });
}

export interface Undone {
  readonly id: number;
  /** The changes that were taken back. */
  readonly undone: ConsentCounts;
  /** Those that stay, because another import has said the same. */
  readonly kept: number;
  readonly warnings: string[];
}

/** The page's entries with the copies that followed their users to new addresses, each after what it is a copy of. */
async function withCopies(tx: Session, page: readonly Entry[]): Promise<{ entries: Entry[]; upheld: Set<number> }> {
  const around = await findEntries(
    tx,
    page.flatMap(({ user_id }) => user_id ?? []),
    page.flatMap(({ address }) => address ?? []),
  );
  const undone = new Set(around.flatMap(({ change, refers_to }) => (change === 'undone' ? [refers_to] : [])));
  const upheld = await findUpheld(
    tx,
    around.map(({ id }) => id),
  );
  const wanted = new Set(page.map(({ id }) => id));
  const entries = around.filter(({ id, change, refers_to }) => {
    if (change === 'undone') return false;
    if (upheld.has(refers_to ?? 0)) upheld.add(id);
    if (wanted.has(refers_to ?? 0)) wanted.add(id);
    return wanted.has(id) && !undone.has(id);
  });
  return { entries, upheld };
}

/** All or nothing. Users, their fields and their verification stay as the import left them. */
export function undoImport({ db, clock }: Installation, id: number): Promise<Undone> {
  return db.write(async (tx) => {
    await lockUsers(tx);
    const record = Number.isSafeInteger(id) ? await findImport(tx, id) : undefined;
    if (!record) throw new SegmailError('not_found', `There is no import ${id}. "segmail imports list" shows them.`);
    if (record.undone_at) throw new SegmailError('conflict', `Import ${id} has been undone already.`);
    const voice = { at: new Date(clock()), source: 'imports undo' };
    await updateImport(tx, id, { undone_at: voice.at });
    const [undone, kept]: [ConsentCounts, Set<number>] = [{}, new Set()];
    for (
      let page: Entry[] = [];
      (page = await listEntriesOfImport(tx, id, page.at(-1)?.id ?? 0, PAGE_SIZE)).length > 0;
    ) {
      const { entries, upheld } = await withCopies(tx, page);
      await withBook(
        tx,
        voice,
        entries.map(({ user_id, address }) => ({ userId: user_id, address })),
        (book) => {
          for (const entry of entries) {
            if (!upheld.has(entry.id)) book.undo(entry, `import ${id}: ${entry.change}`);
            if (entry.refers_to !== null) continue;
            if (upheld.has(entry.id)) kept.add(entry.id);
            else undone[entry.change] = (undone[entry.change] ?? 0) + 1;
          }
        },
      );
    }
    const warnings =
      kept.size > 0
        ? [
            `${plural(kept.size, 'change stays', 'changes stay')}, because another import has said the same. Undo that one too, if it was wrong.`,
          ]
        : [];
    if (record.query_id !== null) {
      // Under a cursor, a no that the app still says would otherwise never be read again.
      await changeQueryState(tx, record.query_id, { readAll: true });
      warnings.push('The next sync reads every row again, and says the same unless its query or --map has changed.');
    }
    return { id, undone, kept: kept.size, warnings };
  });
}
