import type { Session } from '../db/database.js';
import { checkDue, readSendControl, type CheckedDelivery } from '../db/ledger/check.js';
import type { Chunk } from '../db/ledger/due.js';
import { claimDeliveries, skipDelivery } from '../db/ledger/transitions.js';
import type { RateLimit } from '../db/rate-usage.js';
import { domainOf } from '../db/user-row.js';
import { RateBudget } from './rate-budget.js';
import type { RunningSend } from './running-send.js';
import { pauseIfUnattended } from './unattended.js';

// Keeps the transaction short when most of a chunk has left the segment.
const MAX_SKIPS = 200;

export interface ClaimRequest {
  readonly send: RunningSend;
  readonly chunk: Chunk;
  readonly workerId: string;
  /** How many idle connections there are. */
  readonly wanted: number;
  readonly limits: readonly RateLimit[];
  readonly heldDomains: readonly string[];
  readonly now: number;
}

export interface Claims {
  readonly claimed: CheckedDelivery[];
  readonly skipped: CheckedDelivery[];
  readonly from: string;
  /** Whether the chunk has nothing more that could go now. */
  readonly exhausted: boolean;
  /** How long the rate limits hold back all further mail. */
  readonly waitMs: number;
}

/** Checks the chunk's next deliveries, skips those that fail, and claims those that pass. It needs the ledger's lock. */
export async function claimNext(tx: Session, request: ClaimRequest): Promise<Claims> {
  const { send, chunk, wanted, now } = request;
  const control = await readSendControl(tx, send.id);
  if (control?.state !== 'active' || (await pauseIfUnattended(tx, send.id, control.attended_at, now))) {
    return { claimed: [], skipped: [], from: '', exhausted: true, waitMs: 0 };
  }
  const budget = await RateBudget.read(tx, request.limits);
  const passed: CheckedDelivery[] = [];
  const skipped: CheckedDelivery[] = [];
  let { first } = chunk;
  let exhausted = false;
  while (!exhausted && passed.length < wanted && skipped.length < MAX_SKIPS && budget.waitMs === 0) {
    const heldDomains = [...request.heldDomains, ...budget.heldDomains.keys()];
    const limit = wanted - passed.length + skipped.length;
    const rows = await checkDue(tx, { ...chunk, first }, send.check, { now, heldDomains }, limit);
    exhausted = rows.length === 0;
    for (const row of rows) {
      if (row.failedRule !== undefined) {
        if (await skipDelivery(tx, row.id, row.failedRule)) skipped.push(row);
      } else if (passed.length < wanted && budget.spend(domainOf(row.user.email))) {
        passed.push(row);
      }
      first = row.id + 1;
    }
  }
  const ours = await claimDeliveries(
    tx,
    passed.map(({ id }) => id),
    request.workerId,
    now,
  );
  await budget.save(tx);
  const claimed = passed.filter(({ id }) => ours.has(id));
  return { claimed, skipped, from: control.from, exhausted, waitMs: budget.waitMs };
}
