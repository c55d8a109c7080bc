import type { Session } from '../db/database.js';
import { findFormerOwners } from '../db/users/former-addresses.js';
import { findUserIds, findUsersByExternalId } from '../db/users/users.js';
import { foldEmail } from '../segments/values/fold.js';
import { isMissing, toEmail, toName } from './values.js';

/** Whose event or mail a row is. */
export interface Owner {
  readonly email?: string;
  readonly external_id?: string;
}

export function toOwner({ email, external_id }: { email?: unknown; external_id?: unknown }): Owner {
  if (isMissing(external_id)) return { email: toEmail(email) };
  return { external_id: toName('external_id', external_id), email: isMissing(email) ? undefined : toEmail(email) };
}

export function unknownOwner({ email, external_id }: Owner): string {
  return email === undefined ? `no user has the external id ${external_id}` : `no user has the address ${email}`;
}

/** The user's id for each owner: by external id, then by address, then by a former address. */
export async function findOwners(tx: Session, owners: readonly Owner[]): Promise<(number | undefined)[]> {
  const known = await findUsersByExternalId(tx, [...new Set(owners.flatMap(({ external_id }) => external_id ?? []))]);
  const byExternalId = new Map(known.map(({ external_id, id }) => [external_id, id]));
  const keys = owners.map(({ email }) => foldEmail(email ?? ''));
  const byEmail = await findUserIds(tx, keys);
  for (const { key, user } of await findFormerOwners(
    tx,
    keys.filter((key) => !byEmail.has(key)),
  ))
    byEmail.set(key, user.id);
  return owners.map(({ external_id = '' }, index) => byExternalId.get(external_id) ?? byEmail.get(keys[index]!));
}
