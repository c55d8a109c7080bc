import { isDeepStrictEqual } from 'node:util';
import type { Session } from '../db/database.js';
import { TermSet } from '../db/terms.js';
import { findErased } from '../db/users/erasures.js';
import { recordMoves } from '../db/users/former-addresses.js';
import { insertSuppressions, type Suppression } from '../db/users/suppressions.js';
import type { User } from '../db/users/user-row.js';
import { insertUsers, lockUsers, releaseKeys, updateUsers } from '../db/users/users.js';
import { fold, foldEmail } from '../segments/values/fold.js';
import { applyChange, withoutBlanks, type UserChange } from './change.js';
import { UserMatcher, type Entry } from './match-users.js';

/** What became of one row: `rejected` gives the reason. */
export type RowResult = 'created' | 'updated' | 'unchanged' | { readonly rejected: string };

export interface UpsertOptions {
  readonly now: Date;
  /** For a file: whether it has named this user before. The empty cells of a user's later rows then clear nothing. */
  readonly isRepeat?: (userId: number) => boolean;
}

async function suppress(tx: Session, emails: readonly string[], fields: Omit<Suppression, 'target'>): Promise<void> {
  const erased = await findErased(tx, emails.map(foldEmail));
  await insertSuppressions(
    tx,
    emails.map(foldEmail).flatMap((target) => (erased.has(target) ? [] : [{ ...fields, target }])),
  );
}

/** A row that says "do not mail" is heeded even when the rest of it cannot be stored. */
export function suppressRefusals(tx: Session, emails: readonly string[], now: Date): Promise<void> {
  return suppress(tx, emails, { reason: 'unsubscribed', detail: 'from a row that was rejected', created_at: now });
}

async function save(tx: Session, matcher: UserMatcher, changed: ReadonlySet<Entry>): Promise<void> {
  const updated = [...changed].flatMap(({ stored, current }) => (stored ? [{ stored, user: current as User }] : []));
  const rekeyed = updated.filter(
    ({ stored, user }) => stored.email !== user.email || stored.external_id !== user.external_id,
  );
  // One user may take the address or id that another gives up, and unique indexes are checked row by row.
  await releaseKeys(
    tx,
    rekeyed.map(({ user }) => user.id),
  );
  await updateUsers(
    tx,
    updated.map(({ user }) => user),
  );
  await insertUsers(
    tx,
    [...changed].flatMap(({ stored, current }) => (stored ? [] : [current])),
  );
  await recordMoves(
    tx,
    [...matcher.vacated].map(([from, { current }]) => ({ from, to: foldEmail(current.email) })),
  );
}

export async function upsertUsers(
  tx: Session,
  changes: readonly UserChange[],
  { now, isRepeat }: UpsertOptions,
): Promise<RowResult[]> {
  await lockUsers(tx);
  const matcher = await UserMatcher.load(tx, changes);
  const terms = new TermSet();
  const outcomes: ({ entry: Entry; first: boolean; differs: boolean } | { rejected: string })[] = [];
  const refusals: string[] = [];

  // Users who move go first, so that the address which one leaves is free for whoever has it now.
  const moving = changes.map((change) => matcher.moves(change));
  for (const index of [...changes.keys()].sort((a, b) => Number(moving[b]) - Number(moving[a]))) {
    const match = matcher.match(changes[index]!);
    if ('rejected' in match) {
      outcomes[index] = match;
      if (changes[index]!.unsubscribed_at) refusals.push(changes[index]!.email);
      continue;
    }
    const { entry, change } = match;
    const first = entry.changes++ === 0;
    const repeat = isRepeat && (!first || (entry.stored !== undefined && isRepeat(entry.stored.id)));
    const next = applyChange(entry.current, repeat ? withoutBlanks(change) : change);
    outcomes[index] = { entry, first, differs: first || !isDeepStrictEqual(entry.current, next) };
    matcher.update(entry, next);
    terms.add('tier', fold(next.subscription_tier));
    if (next.country && next.country.length > 2) terms.add('country', fold(next.country).slice(0, 200));
    for (const name in change.attributes) terms.add('attribute', name);
  }

  const changed = new Set(
    matcher.entries.filter(({ stored, current }) => !stored || !isDeepStrictEqual(stored, current)),
  );
  await save(tx, matcher, changed);
  await terms.save(tx);
  await suppressRefusals(tx, refusals, now);
  const listed = changes.filter(({ suppressed }) => suppressed).map(({ email }) => email);
  await suppress(tx, listed, { reason: 'manual', detail: 'imported', created_at: now });

  return outcomes.map((outcome) => {
    if ('rejected' in outcome) return outcome;
    if (!changed.has(outcome.entry) || !outcome.differs) return 'unchanged';
    return outcome.first && !outcome.entry.stored ? 'created' : 'updated';
  });
}
