import { listCampaigns, listSends, type CampaignRow, type SendSummary } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import {
  countDeliveries,
  findDeferral,
  listDeliveries,
  type Delivery,
  type DeliveryCounts,
} from '../db/ledger/read.js';
import type { DeliveryState } from '../db/schema/values.js';
import { listLiveWorkers } from '../db/workers.js';
import { requireCampaign } from './find-campaign.js';

export type CampaignState = 'draft' | 'sending' | 'paused' | 'finished' | 'cancelled';

export interface CampaignStatus {
  readonly name: string;
  readonly type: string;
  readonly state: CampaignState;
  /** Why it is paused, or why mail that is owed has to wait. */
  readonly reason: string | null;
  /** Over all its sends. Each user is counted once. */
  readonly counts: DeliveryCounts;
  readonly total: number;
  /** Live workers, on any campaign. */
  readonly workers: number;
}

function stateOf(sends: readonly SendSummary[]): CampaignState {
  const open = sends.filter((send) => send.open);
  if (open.some(({ state }) => state === 'active')) return 'sending';
  if (open.some(({ state }) => state === 'paused')) return 'paused';
  if (sends.length === 0) return 'draft';
  return sends.at(-1)?.state === 'cancelled' ? 'cancelled' : 'finished';
}

export async function statusOf(tx: Session, { id, name, type }: CampaignRow): Promise<CampaignStatus> {
  const sends = await listSends(tx, { campaignId: id });
  const open = sends.filter((send) => send.open);
  const counts = await countDeliveries(tx, id);
  const workers = await listLiveWorkers(tx);
  const workerProblem = open.length > 0 ? workers.find(({ problem }) => problem)?.problem : undefined;
  const pauseReason = open.find(({ state }) => state === 'paused')?.pause_reason;
  return {
    name,
    type,
    state: stateOf(sends),
    reason:
      pauseReason ??
      workerProblem ??
      (await findDeferral(
        tx,
        open.map((send) => send.id),
      )),
    counts,
    total: Object.values(counts).reduce((sum, count) => sum + count, 0),
    workers: workers.length,
  };
}

export function campaignStatus({ db }: Installation, name: string): Promise<CampaignStatus> {
  return db.read(async (tx) => statusOf(tx, await requireCampaign(tx, name)));
}

export function allStatuses({ db }: Installation): Promise<CampaignStatus[]> {
  return db.read(async (tx) => {
    const statuses: CampaignStatus[] = [];
    for (const campaign of await listCampaigns(tx)) statuses.push(await statusOf(tx, campaign));
    return statuses;
  });
}

const PAGE_SIZE = 2_000;

export async function* recipients({ db }: Installation, name: string, state?: DeliveryState): AsyncGenerator<Delivery> {
  const { id: campaignId } = await db.read((tx) => requireCampaign(tx, name));
  for (let afterUserId: number | undefined = 0; afterUserId !== undefined;) {
    const filter: Parameters<typeof listDeliveries>[1] = { campaignId, state, afterUserId, limit: PAGE_SIZE };
    const page = await db.read((tx) => listDeliveries(tx, filter));
    for (const { user_id: _, ...delivery } of page) yield delivery;
    afterUserId = page[PAGE_SIZE - 1]?.user_id;
  }
}
