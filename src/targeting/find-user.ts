import type { Session } from '../db/database.js';
import type { User } from '../db/users/user-row.js';
import { findNeighbours, findUsersByEmail, findUsersByExternalId } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { normalizeAddress } from '../mail/address.js';
import { nearest } from '../suggest.js';

/** A user's address, or their id in the app. */
export type UserRef = string | { readonly external_id: string };

export async function requireUser(tx: Session, who: UserRef): Promise<User> {
  if (typeof who !== 'string') {
    const id = String(who.external_id).trim();
    const [owner] = id.includes('\0') ? [] : await findUsersByExternalId(tx, [id]);
    if (owner) return owner;
    throw new SegmailError('not_found', `No user has the external id ${id}.`);
  }
  const address = normalizeAddress(who);
  const [user] = address === undefined ? [] : await findUsersByEmail(tx, [address]);
  if (user) return user;
  const match = address && nearest(address, await findNeighbours(tx, address), 2);
  throw new SegmailError('not_found', `No user has the address ${who}.${match ? ` Did you mean ${match}?` : ''}`);
}
