import { checkClaimed, readSendControl, SAME_NOW_MS } from '../../db/ledger/check.js';
import type { CheckedDelivery } from '../../db/ledger/checked-delivery.js';
import type { WorkerContext } from '../context.js';
import { withEntries, type RunningSend } from '../running-send.js';
import { isLasting } from '../upkeep/app-faults.js';
import type { AttemptOutcome } from './attempt-outcome.js';

// Of the second that is promised, 300 ms are left for the mail to get out.
export const MAX_AGE_MS = 700 - SAME_NOW_MS;
const MAX_TRIES = 3;

/** Gives the time since it was made. The monotonic clock stops while a machine sleeps, and the other can be set back. */
export function stopwatch(): () => number {
  const [wall, monotonic] = [Date.now(), performance.now()];
  return () => Math.max(Date.now() - wall, performance.now() - monotonic);
}

async function recheck(
  { installation: { db, clock }, copy }: WorkerContext,
  send: RunningSend,
  claimed: CheckedDelivery,
): Promise<AttemptOutcome | undefined> {
  await copy?.reread([claimed.user.id], send);
  return db.read(async (tx) => {
    const claim = { id: claimed.id, attempt: claimed.attempts + 1 };
    // Frequency caps were settled by the claim, which has counted against them since.
    const held = await checkClaimed(tx, claim, { ...send.check, frequencyCaps: [] }, clock());
    const [fresh] = await withEntries(tx, send.check, held ? [held] : [], clock());
    if (fresh?.failedRule !== undefined) return { state: 'skipped', reason: fresh.failedRule };
    const active = (await readSendControl(tx, send.id))?.state === 'active';
    return active && fresh?.user.email === claimed.user.email ? undefined : { state: 'pending' };
  });
}

/**
 * Asked when the relay is ready for the mail's content. If the check that came with the claim has grown old, the user
 * is checked again. Gives nothing if the mail may leave, and otherwise what becomes of the delivery.
 */
export async function lastObjection(
  context: WorkerContext,
  send: RunningSend,
  claimed: CheckedDelivery,
  checkAge: () => number,
): Promise<AttemptOutcome | undefined> {
  let age = checkAge;
  for (let tries = 0; age() > MAX_AGE_MS; tries += 1) {
    const unchecked: AttemptOutcome = { state: 'pending', reason: 'the user could not be checked in time' };
    if (tries === MAX_TRIES) return unchecked;
    age = stopwatch();
    const objection = await recheck(context, send, claimed).catch((error: unknown): AttemptOutcome => {
      if (!isLasting(error)) return unchecked;
      context.installation.app?.forget();
      return { state: 'pending', pause: error.message };
    });
    if (objection) return objection;
  }
  return undefined;
}
