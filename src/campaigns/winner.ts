import { updateSends, type SendRow } from '../db/campaigns.js';
import { sqlContext, type Session } from '../db/database.js';
import { lockLedger, rollOut } from '../db/ledger/transitions.js';
import { readTestProgress, tallyDeliveries } from '../db/results.js';
import { durationMs } from '../segments/time.js';
import { goalOf } from './report.js';

const MEASURES = { click: 'clicked', open: 'opened', goal: 'goal' } as const;
const LOOK_AGAIN_MS = 60_000;

/**
 * Chooses the variant with the best rate, the first listed in a tie, and lets the rest of the send go. The wait runs
 * from the test's last mail, so this may only set a later time. It needs the campaign's lock.
 */
export async function decideTest(
  tx: Session,
  campaign: string,
  send: SendRow,
  now: number,
): Promise<string | undefined> {
  const { test, variants = [], goal } = send.content;
  if (!test) return undefined;
  const { untried, lastAt } = await readTestProgress(tx, send.id);
  const decideAt = untried > 0 ? now + LOOK_AGAIN_MS : (lastAt ?? 0) + durationMs(test.wait);
  if (decideAt > now) {
    await updateSends(tx, [send.id], { decide_at: new Date(decideAt) });
    return undefined;
  }
  const context = sqlContext(tx, { now, timezone: send.settings.timezone });
  const cells = await tallyDeliveries(
    tx,
    { id: send.campaign_id, name: campaign, sendId: send.id },
    goalOf(send.content),
    context,
  );
  const measure = MEASURES[test.by ?? (goal ? 'goal' : 'click')];
  const rates = variants.map(({ name }) => {
    const own = cells.filter(({ variant }) => variant === name);
    return (
      own.reduce((sum, cell) => sum + cell[measure], 0) /
      Math.max(
        1,
        own.reduce((sum, cell) => sum + cell.users, 0),
      )
    );
  });
  const winner = variants[rates.indexOf(Math.max(...rates))]!.name;
  await lockLedger(tx);
  await rollOut(tx, send.id, winner);
  await updateSends(tx, [send.id], { decide_at: null, winner, attended_at: new Date(now) });
  return winner;
}
