// Changes of consent that leave who is who alone. Those that come with a row about a user go through `upsert.ts`.
import type { Session } from '../../db/database.js';
import type { SuppressionReason } from '../../db/schema/values.js';
import { markErasedAsRefusing } from '../../db/users/erasures.js';
import { findFormerOwners } from '../../db/users/former-addresses.js';
import { findUsersByEmail, findUsersById, lockUsers, updateUsers } from '../../db/users/users.js';
import { foldEmail } from '../../segments/values/fold.js';
import { ConsentBook } from './book.js';
import { OWN_WISH } from './standing.js';
import type { Party, Statement, Voice } from './statement.js';

/** Lets `write` use the log of these parties, and then brings every user whom that touches up to date. */
export async function withBook<T>(
  tx: Session,
  voice: Voice,
  parties: readonly Party[],
  write: (book: ConsentBook) => T | Promise<T>,
): Promise<T> {
  await lockUsers(tx);
  const addresses = parties.flatMap(({ address }) => address ?? []);
  const found = [
    ...(await findUsersById(
      tx,
      parties.flatMap(({ userId }) => userId ?? []),
    )),
    ...(await findUsersByEmail(tx, addresses)),
  ];
  const users = new Map(found.map((user) => [user.id, user]));
  const book = await ConsentBook.open(
    tx,
    voice,
    [...users.keys()],
    [...addresses, ...found.map(({ email }) => foldEmail(email))],
  );
  for (const [id, user] of users) book.adopt(id, user);
  const result = await write(book);
  await updateUsers(
    tx,
    [...users].map(([id, user]) => book.settle(id, user)).filter((user) => user !== users.get(user.id)),
  );
  await book.save(tx);
  return result;
}

export type Said = Party & Statement;

/** Returns how many of the statements were news. */
export async function recordConsent(tx: Session, voice: Voice, said: readonly Said[]): Promise<number> {
  if (said.length === 0) return 0;
  return withBook(tx, voice, said, (book) => said.filter((each) => book.say(each, each)).length);
}

export interface Listing {
  /** A folded address, or a domain. */
  readonly target: string;
  readonly reason: SuppressionReason;
  readonly detail: string | null;
  /** Whose wish it is, if that is known. Null: not the wish of whoever has the address. */
  readonly userId?: number | null;
}

/** The person's own wish also binds their user, whatever address they have by now. */
async function wishesOf(tx: Session, listings: readonly Listing[]): Promise<Said[]> {
  const targets = listings.map(({ target }) => target);
  const holders = new Map((await findUsersByEmail(tx, targets)).map((user) => [foldEmail(user.email), user]));
  const former = new Map((await findFormerOwners(tx, targets)).map(({ key, user }) => [key, user]));
  const named = new Map(
    (
      await findUsersById(
        tx,
        listings.flatMap(({ userId }) => userId ?? []),
      )
    ).map((user) => [user.id, user]),
  );
  return listings.flatMap(({ target, reason: subject, detail, userId }) => {
    const [holder, earlier] = [holders.get(target), former.get(target)];
    const user = userId === undefined ? (holder ?? earlier) : named.get(userId ?? 0);
    const addresses = new Set([target, ...(user ? [foldEmail(user.email)] : [])]);
    const said = [...addresses].map((address): Said => ({
      userId: user?.id ?? null,
      address,
      change: 'suppressed',
      subject,
      detail,
    }));
    if (userId !== undefined || !holder || !earlier || earlier.id === holder.id) return said;
    const doubt = {
      speaker: 'former address',
      subject: target,
      detail: `an address that they had asked for no mail (${subject})`,
    };
    return [...said, { userId: earlier.id, address: foldEmail(earlier.email), change: 'held', ...doubt }];
  });
}

/** For a no that is known by its address. It binds whom a complaint would, and lists nothing as suppressed. */
export async function unsubscribeTargets(tx: Session, voice: Voice, listings: readonly Listing[]): Promise<void> {
  const said = (await wishesOf(tx, listings)).map((each): Said =>
    each.change === 'suppressed' ? { ...each, change: 'unsubscribed', subject: undefined } : each,
  );
  await recordConsent(tx, voice, said);
}

/** Returns how many targets are new on the suppression list. Only a person's own wish needs the lock on users. */
export async function suppress(tx: Session, voice: Voice, listings: readonly Listing[]): Promise<number> {
  const wishes = listings.filter(({ reason }) => OWN_WISH.includes(reason));
  const others = listings
    .filter(({ reason }) => !OWN_WISH.includes(reason))
    .map(({ target, reason, detail }): Said => ({
      userId: null,
      address: target,
      change: 'suppressed',
      subject: reason,
      detail,
    }));
  const targets = [...new Set(listings.map(({ target }) => target))];
  function write(book: ConsentBook, said: readonly Said[]): number {
    const fresh = targets.filter((target) => !book.listing(target)).length;
    for (const each of said) book.say(each, each);
    return fresh;
  }
  if (wishes.length === 0) {
    const book = await ConsentBook.open(tx, voice, [], targets);
    const fresh = write(book, others);
    await book.save(tx);
    return fresh;
  }
  await lockUsers(tx);
  await markErasedAsRefusing(
    tx,
    wishes.map(({ target }) => target),
  );
  const said = [...others, ...(await wishesOf(tx, wishes))];
  return withBook(tx, voice, said, (book) => write(book, said));
}
