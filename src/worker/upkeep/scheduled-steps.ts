// What sends do at a set time: look for recipients, and choose a test's winner. The times are in the database alone.
import { runSend, scanUsers } from '../../campaigns/sends/add-deliveries.js';
import { decideTest } from '../../campaigns/sends/winner.js';
import { findCampaign, findSend, listSends, lockCampaign, type SendSummary } from '../../db/campaigns.js';
import { withShortlist } from '../../db/ledger/shortlist.js';
import { lastFilling } from '../../db/users/app-copy.js';
import type { WorkerContext } from '../context.js';
import { pauseOrWait } from './app-faults.js';
import { pauseIfUnattended } from './pause-unattended.js';

const MAX_SHARED_MS = 5_000;

function hasCome(time: Date | null, now: number): boolean {
  return time !== null && time.getTime() <= now;
}

/** Any worker may get here at any time. The campaign's lock and a second look make each step happen once. */
async function step(
  { installation: { db, clock }, log }: WorkerContext,
  { id, campaign_id }: SendSummary,
): Promise<void> {
  const done = await withShortlist(db, async (shortlist) => {
    const run = await db.read(async (tx) => {
      const [send, now] = [await findSend(tx, id), clock()];
      if (send?.state !== 'active' || !hasCome(send.next_run_at, now)) return undefined;
      return { at: send.next_run_at?.getTime(), scan: await scanUsers(tx, shortlist, send, now) };
    });
    return db.write(async (tx) => {
      await lockCampaign(tx, campaign_id);
      const [send, campaign, now] = [await findSend(tx, id), await findCampaign(tx, campaign_id), clock()];
      if (send?.state !== 'active' || !campaign || (await pauseIfUnattended(tx, id, send.attended_at, now))) return {};
      const { name } = campaign;
      if (run && run.at === send.next_run_at?.getTime())
        return { campaign: name, planned: await runSend(tx, name, send, now, run.scan) };
      return hasCome(send.decide_at, now) ? { campaign: name, decision: await decideTest(tx, name, send, now) } : {};
    });
  });
  const { campaign, planned, decision } = done;
  if (planned) log.info({ campaign, planned }, 'planned');
  if (decision) log.info({ campaign, ...decision }, decision.clear === false ? 'no clear winner' : 'chose a winner');
}

/** A filling of the copy that one run of a send waits for. */
interface Refresh {
  readonly runAt: number;
  readonly filled: Promise<void>;
  over: boolean;
}

export class ScheduledSteps {
  private readonly refreshes = new Map<number, Refresh>();

  /** A worker that ends when it is idle has to wait for the copy. Any other sends mail meanwhile. */
  constructor(
    private readonly context: WorkerContext,
    private readonly scope: { readonly campaignId?: number; readonly untilIdle?: boolean },
  ) {}

  async run(): Promise<void> {
    const { context, refreshes, scope } = this;
    const { db, clock } = context.installation;
    const due = await db.read((tx) => listSends(tx, { campaignId: scope.campaignId, state: 'active', dueBy: clock() }));
    for (const id of refreshes.keys()) if (!due.some((send) => send.id === id)) refreshes.delete(id);
    for (const send of due) {
      const refresh = this.refreshFor(send);
      if (refresh && !refresh.over && !scope.untilIdle) continue;
      refreshes.delete(send.id);
      try {
        await refresh?.filled;
        // The rule may name an attribute that was mapped after this worker started.
        context.installation.app?.forget();
        await step(context, send);
        context.waitingFor.fault = undefined;
      } catch (error) {
        if (!context.stopping.aborted) await pauseOrWait(context, send.id, error);
      }
    }
  }

  private refreshFor({ id, next_run_at }: SendSummary): Refresh | undefined {
    const { copy, installation } = this.context;
    if (!copy || !hasCome(next_run_at, installation.clock())) return undefined;
    const runAt = next_run_at!.getTime();
    if (this.refreshes.get(id)?.runAt !== runAt) {
      // Of several workers that find the run due, one fills the copy for all. A run that is late needs a late filling.
      const since = Math.max(runAt, installation.clock() - MAX_SHARED_MS);
      const filled = copy.fill(async (tx) => ((await lastFilling(tx))?.began ?? -Infinity) < since);
      const refresh = { runAt, filled, over: false };
      void filled.catch(() => undefined).then(() => (refresh.over = true));
      this.refreshes.set(id, refresh);
    }
    return this.refreshes.get(id);
  }
}
