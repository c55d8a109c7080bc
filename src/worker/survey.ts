import { listSends } from '../db/campaigns.js';
import { findDueChunks, type Chunk } from '../db/ledger/due.js';
import { listLiveWorkers } from '../db/workers.js';
import type { WorkerContext } from './context.js';
import { RateBudget } from './rate-budget.js';

/** What the ledger says there is to do. */
export interface Survey {
  /** For each send, its next chunks. */
  readonly due: Chunk[][];
  /** The campaigns that still owe mail and are not paused. */
  readonly campaigns: Set<number>;
  /** How long until a limit lets more through. */
  readonly waitMs: number;
}

export interface SurveyScope {
  readonly campaignId?: number;
  /** Whether to find enough chunks for all the workers on a queue. */
  readonly shared: boolean;
}

export function survey(
  { installation, limits, throttle }: WorkerContext,
  { campaignId, shared }: SurveyScope,
): Promise<Survey> {
  return installation.db.read(async (tx) => {
    const sends = await listSends(tx, { campaignId, open: true });
    const campaigns = new Set(sends.filter(({ state }) => state !== 'paused').map((send) => send.campaign_id));
    const budget = await RateBudget.read(tx, limits);
    if (budget.waitMs > 1_000) return { due: [], campaigns, waitMs: budget.waitMs };

    const held = [...throttle.heldDomains, ...budget.heldDomains];
    const when = { now: installation.clock(), heldDomains: held.map(([domain]) => domain) };
    const perSend = shared ? 2 + 2 * (await listLiveWorkers(tx)).length : 1;
    const due: Chunk[][] = [];
    for (const send of sends) if (send.state === 'active') due.push(await findDueChunks(tx, send, when, perSend));
    const waitMs = Math.min(...held.map(([, wait]) => wait));
    return { due: due.filter((chunks) => chunks.length > 0), campaigns, waitMs };
  });
}
