import type { Session } from '../db/database.js';
import { readIdentity } from '../db/identity.js';
import type { Installation } from '../db/installation.js';
import type { User } from '../db/user-row.js';
import { findUserById, markUnsubscribed } from '../db/users.js';
import { claimedOwner, sameToken, unsubscribeToken } from '../mail/tokens.js';

export type LinkState = 'invalid' | 'subscribed' | 'unsubscribed';

async function ownerOf(tx: Session, token: string): Promise<User | undefined> {
  const claimed = claimedOwner(token);
  const user = claimed && (await findUserById(tx, claimed.userId));
  if (!claimed || !user) return undefined;
  const { secret } = await readIdentity(tx);
  return sameToken(token, unsubscribeToken(secret, claimed, user.seed)) ? user : undefined;
}

export async function readLink({ db }: Installation, token: string): Promise<LinkState> {
  const user = await db.read((tx) => ownerOf(tx, token));
  if (!user) return 'invalid';
  return user.unsubscribed_at ? 'unsubscribed' : 'subscribed';
}

export async function followLink({ db, clock }: Installation, token: string): Promise<LinkState> {
  // Checked in a read, so that forged links cannot tie up the one writer.
  const user = await db.read((tx) => ownerOf(tx, token));
  if (!user) return 'invalid';
  if (!user.unsubscribed_at) await db.write((tx) => markUnsubscribed(tx, user.id, new Date(clock())));
  return 'unsubscribed';
}
