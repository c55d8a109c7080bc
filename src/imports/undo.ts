// Listing imports, and taking back what one said about consent.
import type { Session } from '../db/database.js';
import { listImports, requireImport, updateImport, type ImportRow } from '../db/imports.js';
import type { Installation } from '../db/installation.js';
import type { ConsentChange, ImportCounts } from '../db/schema/consent-values.js';
import { changeQueryState, forgetMapOf } from '../db/sources.js';
import { countEntries, findEntries, findUpheld, listEntriesOfImport, type Entry } from '../db/users/consent-log.js';
import { lockUsers } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { withBook } from '../users/consent/record.js';
import type { Voice } from '../users/consent/statement.js';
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
  if (!Number.isSafeInteger(limit) || limit < 1)
    throw new SegmailError('usage', 'The limit must be a whole number above 0.');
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

export interface UndoResult {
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

/** A change and its copies count once, and as kept if any of them is. */
class UndoTally {
  private readonly originals = new Map<number, number>();
  private readonly changes = new Map<number, ConsentChange>();
  readonly kept = new Set<number>();

  add({ id, refers_to, change }: Entry, upheld: boolean): void {
    const original = refers_to === null ? id : (this.originals.get(refers_to) ?? refers_to);
    if (original !== id) this.originals.set(id, original);
    this.changes.set(original, change);
    if (upheld) this.kept.add(original);
  }

  get undone(): ConsentCounts {
    const counts: ConsentCounts = {};
    for (const [id, change] of this.changes) if (!this.kept.has(id)) counts[change] = (counts[change] ?? 0) + 1;
    return counts;
  }
}

async function undoEntries(tx: Session, voice: Voice, id: number): Promise<UndoTally> {
  const tally = new UndoTally();
  let page = await listEntriesOfImport(tx, id, 0, PAGE_SIZE);
  while (page.length > 0) {
    const { entries, upheld } = await withCopies(tx, page);
    const parties = entries.map(({ user_id, address }) => ({ userId: user_id, address }));
    await withBook(tx, voice, parties, (book) => {
      for (const entry of entries) {
        if (!upheld.has(entry.id)) book.undo(entry, `import ${id}: ${entry.change}`);
        tally.add(entry, upheld.has(entry.id));
      }
    });
    page = await listEntriesOfImport(tx, id, page.at(-1)!.id, PAGE_SIZE);
  }
  return tally;
}

/** All or nothing. Users, their fields and their verification stay as the import left them. */
export function undoImport({ db, clock }: Installation, id: number): Promise<UndoResult> {
  return db.write(async (tx) => {
    await lockUsers(tx);
    const record = await requireImport(tx, id);
    const voice = { at: new Date(clock()), source: 'imports undo' };
    await updateImport(tx, id, { undone_at: record.undone_at ?? voice.at });
    const { undone, kept } = await undoEntries(tx, voice, id);
    // An import that was undone while it ran has said more since, so only the log can tell whether anything is left.
    if (record.undone_at && Object.keys(undone).length === 0)
      throw new SegmailError('conflict', `Import ${id} has been undone already.`);
    const warnings: string[] = [];
    if (kept.size > 0)
      warnings.push(
        `${plural(kept.size, 'change stays', 'changes stay')}, because another import has said the same. Undo that one too, if it was wrong.`,
      );
    if (await forgetMapOf(tx, id)) warnings.push('What its --map said is no longer remembered.');
    if (record.kind === 'events' || record.kind === 'history')
      warnings.push(`The rows of ${record.kind} that it added stay. Only changes of consent are taken back.`);
    else if (record.query_id !== null) {
      // Under a cursor, a no that the app still says would otherwise never be read again.
      await changeQueryState(tx, record.query_id, { readAll: true });
      warnings.push('The next sync reads every row again, and says the same unless its query or --map has changed.');
    }
    return { id, undone, kept: kept.size, warnings };
  });
}
