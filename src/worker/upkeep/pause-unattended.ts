import { findSend, pauseSend } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { earliestDue } from '../../db/ledger/due.js';

const MAX_UNATTENDED_HOURS = 3;

const REASON =
  `No worker ran it for over ${MAX_UNATTENDED_HOURS} hours. If this database came from a backup, some of its pending ` +
  'mail may have gone out already. Resume it if it is still wanted.';

/** Pauses a send that has been due for hours, as one in a restored backup has. Returns why, if it did. */
export async function pauseIfUnattended(
  tx: Session,
  id: number,
  attendedAt: Date,
  now: number,
): Promise<string | undefined> {
  const longAgo = now - MAX_UNATTENDED_HOURS * 3_600_000;
  if (attendedAt.getTime() >= longAgo || ((await earliestDue(tx, id)) ?? now) >= longAgo) return undefined;
  // A sequence has a bound of its own on how late a step may be.
  if ((await findSend(tx, id))?.schedule.sequenceId !== undefined) return undefined;
  await pauseSend(tx, id, REASON);
  return REASON;
}
