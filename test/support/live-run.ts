// A sequence run by real workers on a simulated clock, and its record in the form that a replay gives.
import { eq } from 'drizzle-orm';
import { onTestFinished } from 'vitest';
import { openDatabase } from '../../src/db/engines/open.js';

export function liveRun(segmail, location: string, clock) {
  const db = openDatabase(location);
  onTestFinished(() => db.close());
  const read = () =>
    db.read(async ({ orm, tables: { entries, users, deliveries, campaigns } }) => ({
      entries: await orm
        .select({ entry: entries, email: users.email })
        .from(entries)
        .innerJoin(users, eq(users.id, entries.user_id)),
      deliveries: await orm
        .select({ delivery: deliveries, campaign: campaigns.name })
        .from(deliveries)
        .innerJoin(campaigns, eq(campaigns.id, deliveries.campaign_id))
        .orderBy(deliveries.id),
    }));

  /**
   * Runs a worker at each of the `moments`, and whenever a step is due. `before` may change the data first. `windows`
   * are for a trigger's rule, which may come to hold just when a mail has become that old.
   */
  async function run(moments: number[], until: number, { before = async (_now) => {}, windows = [] as number[] } = {}) {
    while (clock() < until) {
      const { entries, deliveries } = await read();
      const due = [
        ...entries.map(({ entry }) => entry.state === 'inside' && entry.due_at),
        ...deliveries.map(({ delivery }) => delivery.state === 'pending' && delivery.due_at),
        ...deliveries.flatMap(({ delivery }) => windows.map((window) => Number(delivery.sent_at) + window + 1)),
      ].map(Number);
      clock.pass(Math.min(until, ...[...moments, ...due].filter((time) => time > clock())) - clock());
      await before(clock());
      await segmail.runWorker({ untilIdle: true });
    }
  }

  /** Each entry, with the steps that were sent or held out. */
  async function entries() {
    const all = await read();
    return all.entries
      .filter(({ entry }) => entry.state !== 'passed_over')
      .map(({ entry: { id, triggered_at, held_out, state, ended_at, reason }, email }) => ({
        ...{ email, enteredAt: triggered_at, heldOut: held_out, state, endedAt: ended_at, reason },
        steps: all.deliveries
          .filter(({ delivery }) => delivery.entry_id === id && delivery.checked_at)
          .map(({ delivery, campaign }) => ({ campaign, state: delivery.state, at: delivery.checked_at })),
      }));
  }

  async function totals(campaigns: string[]) {
    const all = await entries();
    const count = (list, holds) => list.filter(holds).length;
    const inState = (wanted) => count(all, ({ state }) => state === wanted);
    const steps = all.flatMap((entry) => entry.steps);
    return {
      ...{ entered: all.length, users: new Set(all.map(({ email }) => email)).size },
      ...{ finished: inState('finished'), exited: inState('exited'), inside: inState('inside') },
      heldOut: count(all, ({ heldOut }) => heldOut),
      exits: Object.fromEntries(
        all.flatMap(({ reason }) => (reason ? [[reason, count(all, (other) => other.reason === reason)]] : [])),
      ),
      steps: campaigns.map((campaign) => ({
        campaign,
        mails: count(steps, (step) => step.campaign === campaign && step.state === 'sent'),
        heldOut: count(steps, (step) => step.campaign === campaign && step.state === 'held_out'),
      })),
    };
  }
  return { run, entries, totals };
}
