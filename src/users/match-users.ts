import type { Session } from '../db/database.js';
import { findErased } from '../db/users/erasures.js';
import { findFormerOwners } from '../db/users/former-addresses.js';
import { blankUser, type NewUser, type User } from '../db/users/user-row.js';
import { findUsersByEmail, findUsersByExternalId } from '../db/users/users.js';
import { foldEmail } from '../segments/values/fold.js';
import { type UserChange } from './change.js';

/** One user through a batch of changes. */
export interface Entry {
  readonly stored: User | undefined;
  current: NewUser;
  /** How many of the batch's changes were about this user. */
  changes: number;
}

export type Match = { readonly entry: Entry; readonly change: UserChange } | { readonly rejected: string };

/** Works out whom each change in a batch is about: by external id, then by address, then by a former address. */
export class UserMatcher {
  readonly entries: Entry[] = [];
  /** Addresses that this batch has left behind. */
  readonly vacated = new Map<string, Entry>();
  private readonly byEmail = new Map<string, Entry>();
  private readonly byExternalId = new Map<string, Entry>();
  private readonly byFormerEmail = new Map<string, Entry>();

  private constructor(private readonly erased: ReadonlySet<string>) {}

  static async load(tx: Session, changes: readonly UserChange[]): Promise<UserMatcher> {
    const keys = changes.map(({ email }) => foldEmail(email));
    const matcher = new UserMatcher(await findErased(tx, keys));
    const byId = new Map<number, Entry>();
    const enter = (user: User): Entry => byId.get(user.id) ?? byId.set(user.id, matcher.add(user, user)).get(user.id)!;
    (await findUsersByEmail(tx, [...keys, ...changes.flatMap(({ about }) => about ?? [])])).forEach(enter);
    const ids = changes.flatMap(({ external_id: id }) => (id && !matcher.byExternalId.has(id) ? [id] : []));
    (await findUsersByExternalId(tx, ids)).forEach(enter);
    for (const { key, user } of await findFormerOwners(
      tx,
      keys.filter((key) => !matcher.byEmail.has(key)),
    )) {
      matcher.byFormerEmail.set(key, enter(user));
    }
    return matcher;
  }

  /** Whether the change gives a known user another address. */
  moves({ external_id, email }: UserChange): boolean {
    const entry = external_id ? this.byExternalId.get(external_id) : undefined;
    return entry !== undefined && foldEmail(entry.current.email) !== foldEmail(email);
  }

  match(change: UserChange): Match {
    const key = foldEmail(change.email);
    if (this.erased.has(key)) return { rejected: 'this person was erased, and cannot be stored again' };
    const { external_id: id, borrowedId } = change;
    const [owner, holder] = [id ? this.byExternalId.get(id) : undefined, this.byEmail.get(key)];
    const meant = change.about === undefined ? undefined : this.byEmail.get(foldEmail(change.about));
    if (meant) {
      const taken = [owner, holder].some((other) => other && other !== meant);
      return taken ? { rejected: 'another user has that address or external id' } : { entry: meant, change };
    }
    if (owner && holder && owner !== holder) {
      if (borrowedId) return { entry: holder, change: { ...change, external_id: holder.current.external_id } };
      return { rejected: `the external id ${id} and the address ${change.email} belong to two different users` };
    }
    // An old list still has the old address. It is the same person, with the same unsubscribe.
    const former = this.vacated.get(key) ?? this.byFormerEmail.get(key);
    const entry = owner ?? holder ?? (!id || borrowedId ? former : undefined);
    if (!entry) return { entry: this.add(undefined, blankUser(change.email)), change };
    const { email, external_id } = entry.current;
    if (owner || (holder && !(borrowedId && external_id))) return { entry, change };
    return { entry, change: { ...change, email, ...(external_id && { external_id }) } };
  }

  update(entry: Entry, next: NewUser): void {
    const { email, external_id } = entry.current;
    if (email !== next.email) {
      this.byEmail.delete(foldEmail(email));
      this.vacated.set(foldEmail(email), entry);
    }
    if (external_id !== null) this.byExternalId.delete(external_id);
    entry.current = next;
    this.index(entry);
  }

  private add(stored: User | undefined, current: NewUser): Entry {
    const entry = { stored, current, changes: 0 };
    this.entries.push(entry);
    this.index(entry);
    return entry;
  }

  private index(entry: Entry): void {
    this.byEmail.set(foldEmail(entry.current.email), entry);
    if (entry.current.external_id !== null) this.byExternalId.set(entry.current.external_id, entry);
  }
}
