import { pauseSend, readSendSettings, type SendSummary } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import { countBouncesAndComplaints } from '../db/ledger/feedback.js';
import { countAttempted } from '../db/ledger/read.js';
import { formatNumber } from '../words.js';

// Below these, a rate says more about chance than about the list.
const MIN_MAILS = 100;
const MIN_NOTICES = 3;

const WORDS = {
  hard: ['bounced', 'SEGMAIL_MAX_BOUNCE_RATE'],
  complaint: ['were reported as spam', 'SEGMAIL_MAX_COMPLAINT_RATE'],
} as const;

/** Pauses a send whose bounces or complaints have passed their limit. Returns why, if it did. */
export async function pauseIfOverRates(
  tx: Session,
  { id, rated_from, unrated }: SendSummary,
): Promise<string | undefined> {
  for (const { kind, mails } of await countBouncesAndComplaints(tx, id, rated_from)) {
    if (mails < MIN_NOTICES || (kind !== 'hard' && kind !== 'complaint')) continue;
    const limit = (await readSendSettings(tx, id)).maxRates[kind];
    // Past this many mails the rate is within the limit, so the count can stop there.
    const enough = Math.ceil((100 * mails) / limit);
    const attempted = (await countAttempted(tx, id, unrated + enough)) - unrated;
    if (attempted < MIN_MAILS || attempted >= enough || limit === 100) continue;
    const [what, setting] = WORDS[kind];
    const reason = `${formatNumber(mails)} of ${formatNumber(attempted)} mails ${what}, which is over the ${limit}% of ${setting}. Look at the audience, then resume or cancel.`;
    if (await pauseSend(tx, id, reason)) return reason;
  }
  return undefined;
}
