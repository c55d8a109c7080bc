import { listSends, updateSends } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import { cancelPending, settleOrphanedClaims } from '../db/ledger/transitions.js';
import { removeDeadWorkers } from '../db/workers.js';
import type { WorkerContext } from './context.js';
import { pauseIfUnattended } from './unattended.js';

export const UPKEEP_MS = 1_000;
// After the database was away or busy, every worker looks dead. Each gets this long to show that it is not.
const GRACE_MS = 4_000;
const ATTEND_EVERY_MS = 60_000;
const CANCEL_BATCH = 5_000;

/** What every worker does each second besides sending: it shows that it lives, and tidies up after those that died. */
export class Upkeep {
  private lastRun = -Infinity;
  private steadySince = 0;

  constructor(
    private readonly context: WorkerContext,
    private readonly campaignId: number | undefined,
  ) {}

  /** Whether the database has answered lately. */
  get healthy(): boolean {
    return performance.now() - this.lastRun < 10 * UPKEEP_MS;
  }

  async run(): Promise<void> {
    const { journal, connections, log } = this.context;
    connections.closeUnused();
    const unknown = await journal.commit(async (tx) => {
      if (performance.now() - this.lastRun > GRACE_MS) this.steadySince = performance.now();
      await this.attendSends(tx);
      if (performance.now() - this.steadySince < GRACE_MS) return 0;
      await removeDeadWorkers(tx);
      return settleOrphanedClaims(tx);
    });
    this.lastRun = performance.now();
    if (unknown > 0) log.warn({ unknown }, 'settled the claims of a dead worker');
  }

  private async attendSends(tx: Session): Promise<void> {
    const now = this.context.installation.clock();
    for (const { id, state, attended_at } of await listSends(tx, { open: true, campaignId: this.campaignId })) {
      if (state === 'cancelled') await cancelPending(tx, [id], CANCEL_BATCH);
      if (state !== 'active' || (await pauseIfUnattended(tx, id, attended_at, now))) continue;
      if (now - attended_at.getTime() > ATTEND_EVERY_MS) await updateSends(tx, [id], { attended_at: new Date(now) });
    }
  }
}
