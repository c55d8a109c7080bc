import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { insertFeedback, tiedTo } from '../db/ledger/feedback.js';
import { findEntries } from '../db/users/consent-log.js';
import { findErased, markErasedAsRefusing, type Erased } from '../db/users/erasures.js';
import { findFormerOwners } from '../db/users/former-addresses.js';
import { lockUsers } from '../db/users/users.js';
import { fold, foldEmail } from '../segments/values/fold.js';
import { recordConsent, type Said } from '../users/consent/record.js';
import { standingAmong, standingOf, type Standing } from '../users/consent/standing.js';
import { findLinkOwner, type FollowedLink, type LinkOwner } from './link-owner.js';

export interface Subscription {
  /** Of the campaign that the link came in. Empty if only all mail can be left. */
  readonly type: string;
  /** What the user has left. */
  readonly left: 'nothing' | 'type' | 'all';
}

/** Nothing for a link that segmail did not make, and `unconfirmed` if only its address could tell. */
export type LinkState = Subscription | 'unconfirmed' | undefined;

async function erasureOf(tx: Session, { user, addresses }: LinkOwner): Promise<Erased | undefined> {
  return user ? undefined : [...(await findErased(tx, () => addresses)).values()][0];
}

/** Something counts as left once it reaches neither the user nor the mailbox that holds the link. */
async function subscriptionOf(tx: Session, owner: LinkOwner): Promise<Subscription> {
  const erased = await erasureOf(tx, owner);
  if (erased) return { type: '', left: erased.said_no ? 'all' : 'nothing' };
  const { user, addresses, type } = owner;
  const standings: Pick<Standing, 'unsubscribed_at' | 'unsubscribed_types'>[] = user ? [user] : [];
  for (const address of addresses.filter((other) => !user || other !== foldEmail(user.email)))
    standings.push(standingOf([], standingAmong(await findEntries(tx, [], [address]))));
  const reached = standings.filter(({ unsubscribed_at }) => !unsubscribed_at);
  const leftType = reached.every(({ unsubscribed_types }) => unsubscribed_types.some((other) => fold(other) === type));
  return { type, left: reached.length === 0 ? 'all' : leftType ? 'type' : 'nothing' };
}

export function readLink({ db }: Installation, link: FollowedLink): Promise<LinkState> {
  return db.read(async (tx) => {
    const owner = await findLinkOwner(tx, link);
    return typeof owner === 'object' ? subscriptionOf(tx, owner) : owner;
  });
}

/** `subject` is the type, if only that is left. */
async function wishesOf(tx: Session, { user, addresses }: LinkOwner, subject: string | undefined): Promise<Said[]> {
  const all = new Set([...(user ? [foldEmail(user.email)] : []), ...addresses]);
  const wishes = [...all].map((address): Said => ({
    userId: user?.id ?? null,
    address,
    change: 'unsubscribed',
    subject,
  }));
  // Whoever has moved away from the address may be the link's user, imported again, or may be someone else.
  const doubts = (user ? [] : await findFormerOwners(tx, addresses)).map(({ key, user: { id, email } }): Said => ({
    userId: id,
    address: foldEmail(email),
    change: 'held',
    speaker: 'former address',
    subject: key,
    detail: 'an address that they had asked for no mail (link)',
  }));
  return [...wishes, ...doubts];
}

/** It is logged even if a file or the app has said no already, since those can take it back. */
export async function followLink(
  installation: Installation,
  link: FollowedLink,
  leave: 'type' | 'all',
): Promise<LinkState> {
  // Checked in a read first, so that forged links cannot tie up the one writer.
  const state = await readLink(installation, link);
  if (typeof state !== 'object') return state;
  return installation.db.write(async (tx): Promise<LinkState> => {
    await lockUsers(tx);
    const owner = await findLinkOwner(tx, link);
    if (typeof owner !== 'object') return owner;
    const { user, addresses, type, mailed } = owner;
    // The log would hold an erased address in clear again.
    if (!user && (await markErasedAsRefusing(tx, addresses)).size > 0) return { type: '', left: 'all' };
    const [at, all] = [new Date(installation.clock()), leave === 'all' || type === ''];
    const { left } = await subscriptionOf(tx, owner);
    await recordConsent(tx, { at, source: 'link', firsthand: true }, await wishesOf(tx, owner, all ? undefined : type));
    if (left === 'all' || (left === 'type' && !all)) return { type, left };
    if (user)
      await insertFeedback(tx, {
        key: `link ${user.id} ${leave} ${at.getTime()}`,
        kind: 'unsubscribe',
        at,
        email_key: foldEmail(user.email),
        user_id: user.id,
        ...tiedTo(mailed),
        about_mailbox: false,
        source: 'link',
        detail: all ? 'from all mail' : `from ${type}`,
      });
    return { type, left: all ? 'all' : 'type' };
  });
}
