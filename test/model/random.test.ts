import fc from 'fast-check';
import { expect, inject, test } from 'vitest';
import { openDrivers } from './driver.js';
import { actionsOf, sequences } from './generator.js';
import { emptyTally, play } from './runner.js';

const COUNT = Number(process.env.MODEL_SEQUENCES ?? inject('sequences' as never));
const SEED = Number(process.env.MODEL_SEED ?? 1);
const SHRINKING_MS = 120_000;

test(
  `${COUNT} random sequences mail all whom the model allows and nobody else, in any order of rows`,
  { timeout: COUNT * 5_000 + 2 * SHRINKING_MS },
  async () => {
    const [drivers, tally] = [await openDrivers(), emptyTally()];
    let failedAt = Infinity;
    const property = fc.asyncProperty(sequences, fc.noShrink(fc.nat(9_999)), async (steps, seed) => {
      // Passing every further attempt ends the shrinking with the shortest failure so far.
      if (Date.now() > failedAt + SHRINKING_MS) return;
      await play(drivers, actionsOf(steps), { seed, tally }).catch((error) => {
        failedAt = Math.min(failedAt, Date.now());
        throw error;
      });
    });
    const { failed, numRuns, errorInstance } = await fc.check(property, { seed: SEED, numRuns: COUNT, unbiased: true });
    if (failed) throw new Error(`Sequence ${numRuns} of MODEL_SEED=${SEED} fails. ${(errorInstance as Error).message}`);

    const { steps, mails, yes, no, either } = tally;
    const open = either / (yes + no + either);
    console.log(
      `${COUNT} sequences on ${drivers.map(({ kind }) => kind).join(' and ')}: ${steps} steps and ${mails} mails. ` +
        `The model said yes ${yes} times, no ${no} times, and either ${either} times (${(100 * open).toFixed(1)}%).`,
    );
    // A model that leaves much open, or sequences in which nobody may be mailed, would pass anything.
    expect(open).toBeLessThan(0.06);
    expect(Math.min(yes, no)).toBeGreaterThan((yes + no) / 4);
  },
);
