import { findCampaign } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { findLastMailed, insertFeedback, tiedTo, type Mailed } from '../db/ledger/feedback.js';
import { readIdentity } from '../db/meta.js';
import { findMailedAddresses } from '../db/users/former-addresses.js';
import type { User } from '../db/users/user-row.js';
import { findUserById, lockUsers } from '../db/users/users.js';
import { claimedOwner, sameToken, unsubscribeToken } from '../mail/links/tokens.js';
import { fold, foldEmail } from '../segments/values/fold.js';
import { recordConsent } from '../users/consent/record.js';

export interface Subscription {
  /** Of the campaign that the link came in. */
  readonly type: string;
  /** What the user has left. */
  readonly left: 'nothing' | 'type' | 'all';
}

interface Link {
  readonly user: User;
  readonly campaignId: number;
  readonly type: string;
  readonly mailed: Mailed | undefined;
}

async function open(tx: Session, token: string): Promise<Link | undefined> {
  const claimed = claimedOwner(token);
  const user = claimed && (await findUserById(tx, claimed.userId));
  if (!claimed || !user) return undefined;
  if (!sameToken(token, unsubscribeToken((await readIdentity(tx)).secret, claimed, user.seed))) return undefined;
  const mailed = await findLastMailed(tx, user.id, { campaignId: claimed.campaignId });
  return {
    user,
    mailed,
    campaignId: claimed.campaignId,
    type: mailed?.campaign_type ?? (await findCampaign(tx, claimed.campaignId))?.type ?? '',
  };
}

function subscriptionOf({ user, type }: Link): Subscription {
  const leftType = user.unsubscribed_types.some((other) => fold(other) === type);
  return { type, left: user.unsubscribed_at ? 'all' : leftType ? 'type' : 'nothing' };
}

/** Gives nothing for a link that segmail did not make. */
export async function readLink({ db }: Installation, token: string): Promise<Subscription | undefined> {
  const link = await db.read((tx) => open(tx, token));
  return link && subscriptionOf(link);
}

/** It is logged even if a file or the app has said no already, since those can take it back. */
export async function followLink(
  installation: Installation,
  token: string,
  leave: 'type' | 'all',
): Promise<Subscription | undefined> {
  // Checked in a read first, so that forged links cannot tie up the one writer.
  if (!(await readLink(installation, token))) return undefined;
  return installation.db.write(async (tx) => {
    await lockUsers(tx);
    const link = await open(tx, token);
    if (!link) return undefined;
    const { user, type, mailed, campaignId } = link;
    const [at, all] = [new Date(installation.clock()), leave === 'all' || type === ''];
    // The mailbox that holds this link may belong to another account by now.
    const addresses = new Set([foldEmail(user.email), ...(await findMailedAddresses(tx, user.id, campaignId))]);
    const wish = { userId: user.id, change: 'unsubscribed', subject: all ? undefined : type } as const;
    await recordConsent(
      tx,
      { at, source: 'link', firsthand: true },
      [...addresses].map((address) => ({ ...wish, address })),
    );
    const { left } = subscriptionOf(link);
    if (left === 'all' || left === leave) return { type, left };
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
