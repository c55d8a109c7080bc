// A worker's part in running the sequences.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, SegmailError } from '../../errors.js';
import { SequenceRunner } from '../../sequences/running/sequence-runner.js';
import type { WorkerContext } from '../context.js';
import { isLasting } from './app-faults.js';

const PACE_MS = 500;
const LOOK_MS = 1_000;

export class SequenceKeeper {
  /** The last fault of a sequence, for a worker that ends when it is idle. */
  fault: Error | undefined;
  private readonly runner: SequenceRunner;

  constructor(
    private readonly context: WorkerContext,
    untilIdle: boolean,
    private readonly report: (error: unknown) => void,
  ) {
    const { installation, stopping, log, waitingFor } = context;
    const onFault = (error: unknown, name: string): void => {
      // The mend may be in the mapping's file, and must need no restart.
      if (isLasting(error)) installation.app?.forget();
      const reason = `The sequence ${name} has to wait: ${messageOf(error)}`;
      if (error instanceof SegmailError) waitingFor.fault = { reason, at: Date.now() };
      this.fault = new SegmailError(error instanceof SegmailError ? error.code : 'database', reason, { cause: error });
      report(this.fault);
    };
    this.runner = new SequenceRunner(installation, { stopping, log, thorough: untilIdle, onFault });
  }

  /** Runs until the worker stops. A slow look holds up neither steps nor mail. */
  async run(onChange: () => void): Promise<void> {
    const repeat = async (pass: () => Promise<boolean>, everyMs: number): Promise<void> => {
      let changed: boolean;
      do {
        changed = await pass().catch((error: unknown) => (this.report(error), false));
        if (changed) onChange();
      } while (
        await sleep(changed ? everyMs / 10 : everyMs, true, { signal: this.context.stopping }).catch(() => false)
      );
    };
    await Promise.all([
      repeat(() => this.runner.keepPace(), PACE_MS),
      repeat(() => this.runner.lookThoroughly(), LOOK_MS),
    ]);
  }

  /** For a worker that ends when it is idle: does all there is to do now, and says whether there was anything. */
  async catchUp(): Promise<boolean> {
    const { runner, context } = this;
    const paced = await runner.keepPace();
    if (!runner.hasSequences) return false;
    await context.copy?.keepCurrent();
    return (await runner.lookThoroughly()) || paced;
  }
}
