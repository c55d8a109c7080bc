// The model's answer to whom each row is about. It looks at all rows at once, so their order cannot matter.
import type { Row } from './actions.js';

export interface User {
  email: string;
  id?: string;
  verified: boolean;
}

export interface People {
  users: User[];
  /** By address: who has had it, the latest last. */
  owners: Map<string, User[]>;
  /** The addresses and ids of people who were erased. */
  erased: Map<string, User>;
}

export interface Match {
  row: Row;
  /** The row's id, as long as it is believed. */
  id?: string;
  /** Missing if the row makes a new user. */
  user?: User;
  /** The user who has an id that is not believed. */
  namesake?: User;
  rejected?: boolean;
}

export interface MatchOptions {
  replaceIds?: boolean;
  /** The rows come from the app as it is now, and not from a list that may be old. */
  live?: boolean;
  /** Whether an app keeps a user's address up to date, so that a file with a former one is only out of date. */
  isSynced?: (user: User) => boolean;
  /** The rows are the app's table, which may give a stored user any address. */
  table?: boolean;
  /** Whether the app has deleted or suspended a user, whose address another row may then take. */
  yields?: (user: User) => boolean;
}

function isErased({ erased }: People, { email, id, justSignedUp }: Row, { live }: MatchOptions) {
  if (justSignedUp || !(erased.has(email) || erased.has(id!))) return false;
  const isNewAccount = live && justSignedUp === undefined && id && !erased.has(id) && erased.get(email)!.id;
  return !isNewAccount;
}

export function matchRows(people: People, rows: Row[], options: MatchOptions): Match[] {
  const { users, owners } = people;
  const matches = rows.map((row): Match => {
    const user = users.find(({ id }) => id !== undefined && id === row.id);
    const rejected = isErased(people, row, options) && !(user && options.table);
    const isOld =
      user && user.email !== row.email && owners.get(row.email)?.at(-1) === user && options.isSynced?.(user);
    return isOld ? { row, rejected } : { row, id: row.id, user, rejected };
  });
  const withIds = () => matches.filter(({ id, rejected }) => id && !rejected);
  const holderOf = (email: string) => users.find((user) => user.email === email);
  const leaves = (user: User) => withIds().some((match) => match.user === user && match.row.email !== user.email);

  function isTaken({ row, user }: Match) {
    const holder = holderOf(row.email);
    if (!holder || holder === user || leaves(holder) || (options.yields?.(holder) && !row.suspended)) return false;
    return Boolean(user || (holder.id && (!options.replaceIds || withIds().some((match) => match.user === holder))));
  }
  // Of several ids that ask for one address, one that is not suspended gets it, then a stored one, then the lowest.
  const rank = ({ row, user, id }: Match) => `${row.suspended ? 1 : 0} ${user ? 0 : 1} ${id}`;
  const isBeaten = (match: Match) =>
    withIds().some((other) => other.row.email === match.row.email && rank(other) < rank(match));
  const isShared = ({ id, row }: Match) => withIds().some((other) => other.id === id && other.row.email !== row.email);
  function reject(isRefused: (match: Match) => boolean) {
    const refused = withIds().filter(isRefused);
    for (const match of refused) match.rejected = true;
    return refused.length > 0;
  }

  // A move that is refused keeps its user in place, and that may block the next.
  while (reject(isTaken));
  for (const match of withIds().filter(isShared))
    Object.assign(match, { namesake: match.user, id: undefined, user: undefined });
  while (reject(isTaken) || reject(isBeaten));

  for (const match of matches.filter(({ user, rejected }) => !user && !rejected)) {
    const { email } = match.row;
    const [holder, claim] = [holderOf(email), withIds().find(({ row }) => row.email === email)];
    const stays = holder && !leaves(holder) && !(claim && holder.id && options.yields?.(holder));
    const last = owners.get(email)?.at(-1);
    match.user = claim?.user ?? (stays ? holder : claim ? undefined : users.find((user) => user === last));
  }
  return matches;
}
