import type { Session } from '../db/database.js';
import type { User } from '../db/users/user-row.js';
import { findNeighbours, findUsersByEmail } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { normalizeAddress } from '../mail/address.js';
import { nearest } from '../suggest.js';

export async function requireUser(tx: Session, email: string): Promise<User> {
  const address = normalizeAddress(email);
  const [user] = address === undefined ? [] : await findUsersByEmail(tx, [address]);
  if (user) return user;
  const match = address && nearest(address, await findNeighbours(tx, address), 2);
  throw new SegmailError('not_found', `No user has the address ${email}.${match ? ` Did you mean ${match}?` : ''}`);
}
