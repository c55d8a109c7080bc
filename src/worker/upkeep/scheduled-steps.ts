// What sends do at a set time: look for recipients, and choose a test's winner. The times are in the database alone.
import { runSend } from '../../campaigns/sends/add-deliveries.js';
import { decideTest } from '../../campaigns/sends/winner.js';
import { findCampaign, findSend, listSends, lockCampaign, type SendSummary } from '../../db/campaigns.js';
import type { WorkerContext } from '../context.js';
import { pauseIfUnattended } from './pause-unattended.js';

function hasCome(time: Date | null, now: number): boolean {
  return time !== null && time.getTime() <= now;
}

/** Any worker may get here at any time. The campaign's lock and a second look make each step happen once. */
async function step(
  { installation: { db, clock }, log }: WorkerContext,
  { id, campaign_id }: SendSummary,
): Promise<void> {
  const done = await db.write(async (tx) => {
    await lockCampaign(tx, campaign_id);
    const [send, campaign, now] = [await findSend(tx, id), await findCampaign(tx, campaign_id), clock()];
    if (send?.state !== 'active' || !campaign || (await pauseIfUnattended(tx, id, send.attended_at, now))) return {};
    const { name } = campaign;
    if (hasCome(send.next_run_at, now)) return { campaign: name, planned: await runSend(tx, name, send, now) };
    return hasCome(send.decide_at, now) ? { campaign: name, winner: await decideTest(tx, name, send, now) } : {};
  });
  if (done.planned || done.winner) log.info(done, done.winner ? 'chose a winner' : 'planned');
}

export async function runScheduledSteps(context: WorkerContext, campaignId: number | undefined): Promise<void> {
  const { db, clock } = context.installation;
  for (const send of await db.read((tx) => listSends(tx, { campaignId, state: 'active', dueBy: clock() })))
    await step(context, send);
}
