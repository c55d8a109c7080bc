// A run stores its deliveries in short transactions, so that no unsubscribe waits long. The first commit is the
// decision: from then on the run is owed, and whoever finds it unfinished looks for the rest of its users again.
import {
  findCampaign,
  findSend,
  listUnfinished,
  lockCampaign,
  unfinishedRun,
  updateSends,
  type SendRow,
} from '../../db/campaigns.js';
import type { Installation } from '../../db/installation.js';
import { withShortlist } from '../../db/ledger/shortlist.js';
import { writeBatch } from '../../db/write-batch.js';
import { requireCampaign } from '../find-campaign.js';
import { scanUsers, storeBatch, type Run } from './add-deliveries.js';
import { isMissed, runAfter } from './cron.js';

/** Stores the batches from `first` on, unless the run is cancelled, or finished by another process. Returns their deliveries' number. */
export async function storeBatches(
  { db, clock }: Installation,
  { id, campaign_id, next_run_at: runAt }: SendRow,
  run: Run,
  first: number,
  mayBegin: (send: SendRow) => boolean = () => true,
): Promise<number> {
  let planned = 0;
  for (let index = first; index < (run.batches?.length ?? 1); index += 1) {
    const added = await writeBatch(db, async (tx) => {
      await lockCampaign(tx, campaign_id);
      const send = await findSend(tx, id);
      if (!send || send.next_run_at?.getTime() !== runAt?.getTime()) return undefined;
      return index > first || mayBegin(send) ? storeBatch(tx, send, run, index, clock()) : undefined;
    });
    if (added === undefined) break;
    planned += added;
  }
  return planned;
}

/** Makes the send's next run, if the send is active and `isWanted` both before and after the scan. */
function runIf(installation: Installation, id: number, isWanted: (send: SendRow) => boolean): Promise<number> {
  const { db, clock } = installation;
  const mayBegin = (send: SendRow): boolean => send.state === 'active' && isWanted(send);
  return withShortlist(db, async (shortlist) => {
    const found = await db.read(async (tx) => {
      const [send, now] = [await findSend(tx, id), clock()];
      if (!send || !mayBegin(send)) return undefined;
      const { name: campaign } = (await findCampaign(tx, send.campaign_id))!;
      return { send, run: { campaign, now, ...(await scanUsers(tx, shortlist, campaign, send, now)) } };
    });
    return found ? storeBatches(installation, found.send, found.run, 0, mayBegin) : 0;
  });
}

/** Whether its time has come, and no other process is at work on it. */
export function isRunDue(send: Pick<SendRow, 'schedule' | 'next_run_at'>, now: number): boolean {
  return send.next_run_at !== null && now >= (unfinishedRun(send)?.heldUntil ?? send.next_run_at.getTime());
}

/** When a calendar schedule runs next, if it has missed its run. One that has begun is owed, however late. */
function afterMissedRun(send: SendRow | undefined, now: number): Date | undefined {
  const calendar = send?.schedule.calendar;
  if (!calendar || !send.next_run_at || unfinishedRun(send)) return undefined;
  return isMissed(calendar, +send.next_run_at, now) ? new Date(runAfter(calendar, now)) : undefined;
}

async function passOverMissedRun({ db, clock }: Installation, id: number): Promise<void> {
  const send = await db.read((tx) => findSend(tx, id));
  if (!send || !afterMissedRun(send, clock())) return;
  await db.write(async (tx) => {
    await lockCampaign(tx, send.campaign_id);
    const next_run_at = afterMissedRun(await findSend(tx, id), clock());
    if (next_run_at) await updateSends(tx, [id], { next_run_at });
  });
}

/** Any worker may do this at any time. Returns how many deliveries it has added. */
export async function runIfDue(installation: Installation, sendId: number): Promise<number> {
  await passOverMissedRun(installation, sendId);
  return runIf(installation, sendId, (send) => isRunDue(send, installation.clock()));
}

/** Stores what the campaign's unfinished runs still owe, without waiting to see whether their processes live. */
export async function finishRuns(installation: Installation, name: string): Promise<void> {
  const sends = await installation.db.read(async (tx) => listUnfinished(tx, (await requireCampaign(tx, name)).id));
  for (const { id } of sends) await runIf(installation, id, (send) => unfinishedRun(send) !== undefined);
}
