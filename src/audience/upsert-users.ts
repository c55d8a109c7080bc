import { isDeepStrictEqual } from 'node:util';
import type { Session } from '../db/database.js';
import { TermSet } from '../db/terms.js';
import type { NewUser, User } from '../db/user-row.js';
import { findUsersByEmail, insertUsers, lockUsers, updateUsers } from '../db/users.js';
import { fold, foldEmail } from '../segments/fold.js';
import { applyChange, blankUser, type UserChange } from './user-change.js';

/** What became of one row: `rejected` gives the reason. */
export type RowResult = 'created' | 'updated' | 'unchanged' | { readonly rejected: string };

export interface UpsertOptions {
  /** Given to users who would otherwise be unverified. */
  readonly verifiedAt?: Date;
}

export async function upsertUsers(
  tx: Session,
  changes: readonly UserChange[],
  options: UpsertOptions,
): Promise<RowResult[]> {
  await lockUsers(tx);
  const stored = await findUsersByEmail(
    tx,
    changes.map(({ email }) => email),
  );
  const current = new Map<string, NewUser | User>(stored.map((user) => [foldEmail(user.email), user]));
  const touched = new Map<string, NewUser | User>();
  const terms = new TermSet();

  const results = changes.map((change): RowResult => {
    const key = foldEmail(change.email);
    const before = current.get(key);
    const after = applyChange(before ?? blankUser(change.email), change, options.verifiedAt);
    terms.add('tier', fold(after.subscription_tier));
    for (const name of Object.keys(change.attributes)) terms.add('attribute', name);
    if (before && isDeepStrictEqual(before, after)) return 'unchanged';
    current.set(key, after);
    touched.set(key, after);
    return before ? 'updated' : 'created';
  });

  const users = [...touched.values()];
  await updateUsers(
    tx,
    users.filter((user) => 'id' in user),
  );
  await insertUsers(
    tx,
    users.filter((user) => !('id' in user)),
  );
  await terms.save(tx);
  return results;
}
