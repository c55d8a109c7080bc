// The two changes that no import can make or undo.
import { userInfo } from 'node:os';
import type { Installation } from '../db/installation.js';
import { eraseUser } from '../db/users/erasures.js';
import { recordResubscription } from '../db/users/resubscriptions.js';
import { deleteSuppressions, findSuppressions } from '../db/users/suppressions.js';
import type { User } from '../db/users/user-row.js';
import { lockUsers, updateUsers } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { foldEmail } from '../segments/values/fold.js';
import { requireUser } from '../targeting/find-user.js';
import { OWN_WISH } from './suppressions.js';
import { toText } from './values.js';

function operator(): string {
  try {
    return userInfo().username;
  } catch {
    // A container can run under an id that has no name.
    return 'unknown';
  }
}

/** Lifts an unsubscribe or a complaint, and records when, by whom and why. A bounce or a manual suppression stays. */
export function resubscribeUser({ db, clock }: Installation, email: string, note?: string): Promise<User> {
  const given = toText('the note', note) || null;
  return db.write(async (tx) => {
    await lockUsers(tx);
    const user = await requireUser(tx, email);
    const own = (await findSuppressions(tx, [foldEmail(user.email)])).filter(({ reason }) => OWN_WISH.includes(reason));
    const lifted = [
      ...(user.unsubscribed_at ? [`unsubscribed ${user.unsubscribed_at.toISOString()}`] : []),
      ...user.unsubscribed_types.map((type) => `unsubscribed from ${type}`),
      ...own.map(({ reason, created_at }) => `${reason} ${created_at.toISOString()}`),
    ];
    if (lifted.length === 0) throw new SegmailError('conflict', `${user.email} has not unsubscribed.`);
    const next = { ...user, unsubscribed_at: null, unsubscribed_types: [] };
    await updateUsers(tx, [next]);
    await deleteSuppressions(
      tx,
      own.map(({ target }) => target),
    );
    await recordResubscription(tx, {
      user_id: user.id,
      at: new Date(clock()),
      by: operator(),
      note: given,
      lifted: lifted.join(', '),
    });
    return next;
  });
}

export interface Erasure {
  readonly erased: true;
  readonly events: number;
  readonly deliveries: number;
}

export function erasePerson({ db, clock }: Installation, email: string): Promise<Erasure> {
  return db.write(async (tx) => {
    await lockUsers(tx);
    return { erased: true, ...(await eraseUser(tx, await requireUser(tx, email), new Date(clock()))) };
  });
}
