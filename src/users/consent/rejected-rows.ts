// A row that says "do not mail" is heeded even when the rest of it cannot be stored.
import type { Session } from '../../db/database.js';
import { findHeld } from '../../db/users/consent-log.js';
import { markErasedAsRefusing } from '../../db/users/erasures.js';
import { findFormerOwners } from '../../db/users/former-addresses.js';
import type { User } from '../../db/users/user-row.js';
import { findUsersByEmail, findUsersByExternalId, lockUsers } from '../../db/users/users.js';
import { foldEmail } from '../../segments/values/fold.js';
import { saysNo } from './of-change.js';
import { recordConsent, suppress, type Listing, type Said } from './record.js';
import { keepsFromMail } from './standing.js';
import { addressSpeaker, type Statement, type Voice } from './statement.js';

/** As much of a rejected row as could be read. */
export interface RejectedRow {
  readonly email?: string;
  readonly external_id?: string | null;
  readonly borrowedId?: true;
  readonly said: readonly Statement[];
}

const DETAIL = 'from a row that was rejected';

function about(user: User, statement: Statement): Said {
  return { ...statement, userId: user.id, address: foldEmail(user.email) };
}

function disputed(user: User, { external_id }: RejectedRow): Said {
  const detail = 'a row with their address, but another id, may have said no';
  return about(user, { change: 'held', speaker: 'shared address', subject: external_id ?? undefined, detail });
}

/** The id names the user. The address may be a slip, so whoever has it is only held. */
function heedById(row: RejectedRow, owner: User, holder: User | undefined, { app }: Voice): Said[] {
  const said = row.said.map((statement) => about(owner, statement));
  if (holder?.id === owner.id) return said;
  const key = row.email && foldEmail(row.email);
  if (holder && saysNo(row.said) && !(app && row.said.some(({ change }) => change === 'suspended')))
    said.push(disputed(holder, row));
  if (app)
    said.push(
      about(owner, {
        change: 'suspended',
        speaker: addressSpeaker(app),
        detail: 'the app has no address for them that can be stored',
      }),
    );
  else if (!holder && key && saysNo(row.said))
    said.push({ userId: owner.id, address: key, change: 'unsubscribed', detail: DETAIL });
  return said;
}

export interface Heeded {
  /** Whether any of the rows had something to heed. */
  readonly heeded: boolean;
  readonly held: { id: number; said: Statement[] }[];
}

export async function heedRejectedRows(tx: Session, voice: Voice, given: readonly RejectedRow[]): Promise<Heeded> {
  await lockUsers(tx);
  const rows = given.map((row) => ({
    ...row,
    said: row.said.filter(({ change, weak }) => keepsFromMail(change) && !weak),
  }));
  const keys = rows.flatMap(({ email }) => (email ? [foldEmail(email)] : []));
  const owners = await findUsersByExternalId(
    tx,
    rows.flatMap(({ external_id }) => external_id ?? []),
  );
  const byId = new Map(owners.map((user) => [user.external_id, user]));
  const byAddress = new Map((await findFormerOwners(tx, keys)).map(({ key, user }) => [key, user]));
  for (const user of await findUsersByEmail(tx, keys)) byAddress.set(foldEmail(user.email), user);
  const erased = await markErasedAsRefusing(
    tx,
    rows.flatMap(({ email, said }) => (email && saysNo(said) && !voice.app ? [foldEmail(email)] : [])),
  );

  const [said, listings]: [Said[], Listing[]] = [[], []];
  for (const row of rows) {
    const key = foldEmail(row.email ?? '');
    const holder = byAddress.get(key);
    const owner = row.borrowedId && holder ? undefined : byId.get(row.external_id ?? '');
    if (owner) {
      const current = holder && foldEmail(holder.email) === key ? holder : undefined;
      said.push(...heedById(erased.has(key) ? { ...row, email: undefined } : row, owner, current, voice));
      continue;
    }
    const isTheirs = holder && (!row.external_id || !holder.external_id || row.borrowedId);
    const listed = saysNo(row.said) && !voice.app && key !== '' && !erased.has(key);
    if (listed)
      listings.push({ target: key, reason: 'unsubscribed', detail: DETAIL, userId: isTheirs ? holder.id : null });
    const rest = row.said.filter((statement) => !listed || !saysNo([statement]));
    if (isTheirs) said.push(...rest.map((statement) => about(holder, statement)));
    // What is said of a deleted account is not about whoever has its address now.
    else if (holder && rest.length > 0 && !rest.some(({ change }) => change === 'suspended'))
      said.push(disputed(holder, row));
  }
  await recordConsent(tx, voice, said);
  await suppress(tx, voice, listings);
  const holds = said.filter(({ change }) => change === 'held');
  const stillHeld = await findHeld(
    tx,
    holds.map(({ userId }) => userId!),
  );
  const held = holds.filter(({ userId }) => stillHeld.has(userId!)).map((hold) => ({ id: hold.userId!, said: [hold] }));
  return { heeded: said.length + listings.length > 0, held };
}
