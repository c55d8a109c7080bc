// What becomes of a send when its users cannot be read. Nobody is skipped for that.
import { findCampaign, findSend, pauseSend } from '../../db/campaigns.js';
import { SegmailError } from '../../errors.js';
import type { WorkerContext } from '../context.js';

/** Trying again will not help with a mapping that does not fit, or with a copy that refuses to shrink. */
export function isLasting(error: unknown): error is SegmailError {
  return error instanceof SegmailError && (error.code === 'invalid_setting' || error.code === 'conflict');
}

/** Pauses the send for a lasting fault. Any other is noted for `campaign status` and thrown, and the send waits. */
export async function pauseOrWait(context: WorkerContext, sendId: number, error: unknown): Promise<void> {
  const { installation, ledger, emit, waitingFor } = context;
  // The mend may be in the mapping's file, and must need no restart.
  if (isLasting(error)) installation.app?.forget();
  else {
    if (installation.app && error instanceof SegmailError) waitingFor.fault = { reason: error.message, at: Date.now() };
    throw error;
  }
  const campaign = await ledger.commit(async (tx) =>
    (await pauseSend(tx, sendId, error.message))
      ? findCampaign(tx, (await findSend(tx, sendId))!.campaign_id)
      : undefined,
  );
  if (campaign) emit('paused', { campaign: campaign.name, reason: error.message });
}
