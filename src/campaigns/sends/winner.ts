import { findWinner, updateSends, type SendRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { lockLedger, rollOut } from '../../db/ledger/transitions.js';
import { readTestProgress, sumOf, tallyDeliveries } from '../../db/reports/campaign-results.js';
import { sqlContext } from '../../db/users/open-source.js';
import { durationMs } from '../../segments/values/time.js';
import { testedBy } from '../content/variants.js';
import { goalOf } from '../reports/report.js';

const MEASURES = { click: 'clicked', open: 'opened', goal: 'goal' } as const;
const LOOK_AGAIN_MS = 60_000;

/** Over all the campaign's sends, since a test may have been cancelled and sent again. In a tie, the first listed. */
async function bestVariant(
  tx: Session,
  name: string,
  { campaign_id: id, content, settings }: SendRow,
  now: number,
): Promise<string> {
  const { variants = [] } = content;
  const cells = await tallyDeliveries(
    tx,
    { id, name },
    goalOf(content),
    await sqlContext(tx, { now, timezone: settings.timezone }),
  );
  const measure = MEASURES[testedBy(content)];
  const rates = variants.map((variant) => {
    const tally = sumOf(cells.filter((cell) => cell.variant === variant.name && !cell.rollout));
    return tally[measure] / Math.max(1, tally.users);
  });
  return variants[rates.indexOf(Math.max(...rates))]!.name;
}

/**
 * Chooses the winner and lets the rest of the send go. The wait runs
 * from the test's last mail, so this may only set a later time. It needs the campaign's lock.
 */
export async function decideTest(
  tx: Session,
  campaign: string,
  send: SendRow,
  now: number,
): Promise<string | undefined> {
  const { test, variants = [] } = send.content;
  if (!test) return undefined;
  const { untried, lastAt } = await readTestProgress(tx, send.campaign_id);
  const decideAt = untried > 0 ? now + LOOK_AGAIN_MS : (lastAt ?? 0) + durationMs(test.wait);
  if (decideAt > now) {
    await updateSends(tx, [send.id], { decide_at: new Date(decideAt) });
    return undefined;
  }
  const winner =
    (await findWinner(tx, send.campaign_id, send.content_hash, variants)) ??
    (await bestVariant(tx, campaign, send, now));
  await lockLedger(tx);
  await rollOut(tx, send.id, winner);
  await updateSends(tx, [send.id], { decide_at: null, winner, attended_at: new Date(now) });
  return winner;
}
