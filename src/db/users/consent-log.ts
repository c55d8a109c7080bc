// Reading and adding to the consent log. What its entries amount to is in `users/consent/standing.ts`.
import { and, count, eq, gt, inArray, isNotNull, isNull, or, sql, type SQL } from 'drizzle-orm';
import { hasRows, only, type Session, type Tables } from '../database.js';
import type { ConsentChange } from '../schema/consent-values.js';

export type Entry = Tables['consent']['$inferSelect'];
export type NewEntry = Omit<Entry, 'id'>;
export type Repeat = Tables['consentRepeats']['$inferSelect'];

const COLUMNS = sql.raw(
  'id, at, change, source, user_id, address, since, subject, speaker, detail, import_id, refers_to',
);

/** The entries about any of these users or addresses, oldest first. Every batch of an import asks, so it is plain SQL. */
export async function findEntries(
  tx: Session,
  userIds: readonly number[],
  addresses: readonly string[],
): Promise<Entry[]> {
  const { consent } = tx.tables;
  if (!(await hasRows(tx, consent))) return [];
  const rows = await tx.all<Omit<Entry, 'at' | 'since'> & { at: number; since: number | null }>(sql`
    select ${COLUMNS} from ${consent} where ${tx.dialect.amongIds(consent.user_id, userIds)}
    union select ${COLUMNS} from ${consent} where ${tx.dialect.among(consent.address, addresses)} order by 1`);
  return rows.map((row) => ({ ...row, at: new Date(row.at), since: row.since === null ? null : new Date(row.since) }));
}

export async function appendEntries(
  tx: Session,
  entries: readonly NewEntry[],
  repeats: readonly Repeat[],
): Promise<void> {
  await tx.insertMany(tx.tables.consent, entries);
  await tx.insertMany(tx.tables.consentRepeats, repeats, 'on conflict do nothing');
}

/** The entries that an import made or repeated, a page at a time. */
export async function listEntriesOfImport(tx: Session, id: number, after: number, limit: number): Promise<Entry[]> {
  const { consent, consentRepeats } = tx.tables;
  const repeated = tx.orm
    .select({ id: consentRepeats.consent_id })
    .from(consentRepeats)
    .where(eq(consentRepeats.import_id, id));
  return tx.orm
    .select()
    .from(consent)
    .where(and(gt(consent.id, after), or(eq(consent.import_id, id), inArray(consent.id, repeated))))
    .orderBy(consent.id)
    .limit(limit);
}

/** Those of the entries that an import which is not undone has made or repeated. */
export async function findUpheld(tx: Session, ids: readonly number[]): Promise<Set<number>> {
  const { consent, consentRepeats, imports } = tx.tables;
  const standing = tx.orm.select({ id: imports.id }).from(imports).where(isNull(imports.undone_at));
  const made = await tx.orm
    .select({ id: consent.id })
    .from(consent)
    .where(and(tx.dialect.amongIds(consent.id, ids), inArray(consent.import_id, standing)));
  const repeated = await tx.orm
    .selectDistinct({ id: consentRepeats.consent_id })
    .from(consentRepeats)
    .where(and(tx.dialect.amongIds(consentRepeats.consent_id, ids), inArray(consentRepeats.import_id, standing)));
  return new Set([...made, ...repeated].map(({ id }) => id));
}

/** How many entries of each kind these imports made. */
export async function countEntries(
  tx: Session,
  ids: readonly number[],
): Promise<{ id: number; change: ConsentChange; total: number }[]> {
  const { consent } = tx.tables;
  return tx.all(sql`
    select import_id as id, change, count(*) as total from ${consent}
    where import_id is not null and ${tx.dialect.amongIds(consent.import_id, ids)} and refers_to is null group by 1, 2`);
}

/** An entry that also binds someone else, by its user or its address, stays for them. */
export async function eraseEntries(tx: Session, userId: number, addresses: readonly string[]): Promise<void> {
  const { consent, consentRepeats } = tx.tables;
  const [ofUser, ofAddress] = [eq(consent.user_id, userId), tx.dialect.among(consent.address, addresses)];
  const nobodys = and(
    or(ofUser, isNull(consent.user_id)),
    or(ofAddress, isNull(consent.address)),
    or(ofUser, ofAddress),
  );
  await tx.orm
    .delete(consentRepeats)
    .where(inArray(consentRepeats.consent_id, tx.orm.select({ id: consent.id }).from(consent).where(nobodys)));
  await tx.orm.delete(consent).where(nobodys);
  await tx.orm
    .update(consent)
    .set({ user_id: null, detail: null })
    .where(and(ofUser, isNotNull(consent.address)));
  await tx.orm.update(consent).set({ address: null }).where(ofAddress);
  // Another user's hold may name one of the addresses as its cause.
  await tx.orm
    .update(consent)
    .set({ subject: null })
    .where(and(eq(consent.change, 'held'), tx.dialect.among(consent.subject, addresses)));
}

export async function setHolds(tx: Session, held: readonly number[], released: readonly number[]): Promise<void> {
  const { holds } = tx.tables;
  await tx.insertMany(
    holds,
    held.map((user_id) => ({ user_id })),
    'on conflict do nothing',
  );
  if (released.length > 0) await tx.orm.delete(holds).where(tx.dialect.amongIds(holds.user_id, released));
}

export async function findHeld(
  { orm, dialect, tables: { holds } }: Session,
  ids: readonly number[],
): Promise<Set<number>> {
  const rows = ids.length === 0 ? [] : await orm.select().from(holds).where(dialect.amongIds(holds.user_id, ids));
  return new Set(rows.map(({ user_id }) => user_id));
}

/** The held users for whom `matches` holds. */
export function listHeld(tx: Session, from: SQL, matches: SQL): Promise<{ id: number; address: string }[]> {
  const { users, holds } = tx.tables;
  return tx.all(sql`select ${users.id} as id, ${users.email_key} as address from ${from}
    where ${users.id} in (select user_id from ${holds}) and ${matches} order by 1`);
}

export async function countHeld({ orm, tables: { holds } }: Session): Promise<number> {
  return only(await orm.select({ held: count() }).from(holds)).held;
}

/** Those of the entries that this import said again. */
export async function findRepeated(tx: Session, importId: number, ids: readonly number[]): Promise<Set<number>> {
  const { consentRepeats } = tx.tables;
  const rows = await tx.orm
    .select({ id: consentRepeats.consent_id })
    .from(consentRepeats)
    .where(and(tx.dialect.amongIds(consentRepeats.consent_id, ids), eq(consentRepeats.import_id, importId)));
  return new Set(rows.map(({ id }) => id));
}

/** One line of a user's consent log. */
export interface ConsentRecord {
  readonly at: Date;
  readonly change: ConsentChange | 'complained' | 'bounced';
  /** A file, a table of the app's, `link`, `api`, `identify`, a command, or where a complaint or bounce came from. */
  readonly source: string;
  readonly address: string | null;
  /** The campaign type, if only one was left. */
  readonly type: string | null;
  readonly detail: string | null;
  readonly import_id: number | null;
}

const SUPPRESSIONS: Record<string, ConsentRecord['change']> = {
  complaint: 'complained',
  bounce: 'bounced',
  unsubscribed: 'unsubscribed',
};
const ABOUT_USER_ONLY: readonly ConsentChange[] = ['suspended', 'unsuspended', 'held', 'released'];

/** What was said of the user, and of the address that they have now. A no that followed them to it is listed once. */
export async function listConsent(tx: Session, userId: number, address: string): Promise<ConsentRecord[]> {
  const entries = await findEntries(tx, [userId], [address]);
  const [present, hidden] = [new Set(entries.map(({ id }) => id)), new Set<number>()];
  for (const { id, user_id, change, speaker, refers_to } of entries) {
    const isCopy = refers_to !== null && (change === 'undone' ? hidden.has(refers_to) : present.has(refers_to));
    if (isCopy || (user_id !== userId && (speaker !== null || ABOUT_USER_ONLY.includes(change)))) hidden.add(id);
  }
  return entries
    .filter(({ id }) => !hidden.has(id))
    .sort((a, b) => a.at.getTime() - b.at.getTime())
    .map(({ at, change, source, address: said, subject, detail, import_id }) => ({
      at,
      change: (change === 'suppressed' && SUPPRESSIONS[subject ?? '']) || change,
      source,
      address: said,
      type: change === 'unsubscribed' || change === 'resubscribed' ? subject : null,
      detail,
      import_id,
    }));
}
