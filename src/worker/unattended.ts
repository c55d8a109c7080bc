import { pauseSend } from '../db/campaigns.js';
import type { Session } from '../db/database.js';

const MAX_UNATTENDED_HOURS = 3;

const REASON =
  `No worker ran it for over ${MAX_UNATTENDED_HOURS} hours. If this database came from a backup, some of its pending ` +
  'mail may have gone out already. Resume it if it is still wanted.';

/** Pauses a send that has lain for hours, as one in a restored backup has. Returns whether it is such a send. */
export async function pauseIfUnattended(tx: Session, id: number, attendedAt: Date, now: number): Promise<boolean> {
  if (now - attendedAt.getTime() <= MAX_UNATTENDED_HOURS * 3_600_000) return false;
  await pauseSend(tx, id, REASON);
  return true;
}
