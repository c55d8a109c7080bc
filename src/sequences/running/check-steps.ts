// A sequence's part in the check before each mail.
import type { Session } from '../../db/database.js';
import type { CheckedDelivery } from '../../db/ledger/checked-delivery.js';
import type { Limit } from '../../db/schema/values.js';
import { eventVariables } from '../../db/sequences/event-tables.js';
import { findSequence } from '../../db/sequences/sequences.js';
import { contextFor, findExits } from '../../db/sequences/standing.js';
import { findEntriesOf, whenCapsFree } from '../../db/sequences/steps.js';
import { EXITED } from '../decisions.js';

const TOO_LATE = 'too late';

/** Takes deliveries that have been checked like any other, and adds what follows from their entries. */
export async function checkSteps(
  tx: Session,
  sequenceId: number,
  caps: readonly Limit[],
  rows: readonly CheckedDelivery[],
  now: number,
): Promise<CheckedDelivery[]> {
  if (rows.length === 0) return [];
  const { definition } = (await findSequence(tx, sequenceId))!;
  const entries = await findEntriesOf(
    tx,
    rows.map(({ id }) => id),
  );
  const context = await contextFor(tx, definition, now);
  const exits = await findExits(
    tx,
    definition,
    context,
    [...entries.values()].map(({ id }) => id),
  );

  async function check(row: CheckedDelivery): Promise<Partial<CheckedDelivery>> {
    const entry = entries.get(row.id);
    if (!entry) return { failedRule: 'deleted' };
    if (entry.state !== 'inside' && entry.state !== 'finished') return { failedRule: entry.reason ?? entry.state };
    if (exits.has(entry.id)) return { failedRule: EXITED };
    // A failed step can be retried, but not after the one that follows it.
    if (entry.delivery_id !== row.id) return { failedRule: 'a later step has gone' };
    const deadline = +(entry.delivery_due_at ?? entry.since) + definition.maxDelayMs;
    if (now > deadline) return { failedRule: TOO_LATE };
    if (row.failedRule === 'frequency_cap') {
      const cappedUntil = await whenCapsFree(tx, row.user.id, caps, now);
      return cappedUntil <= deadline ? { cappedUntil } : {};
    }
    return { event: entry.event ? eventVariables(entry.event, +entry.triggered_at) : undefined };
  }
  const checked: CheckedDelivery[] = [];
  for (const row of rows) checked.push({ ...row, ...(await check(row)) });
  return checked;
}
