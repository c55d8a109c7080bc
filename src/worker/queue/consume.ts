import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { WakeUp } from '../wake-up.js';
import type { RedisFaults } from './redis-faults.js';
import { isRefusal, patientRedis } from './redis.js';

const CLOSE_TIMEOUT_MS = 1_000;
const RETRY_MS = 1_000;

export interface Consumer {
  readonly url: string;
  readonly queueName: string;
  readonly faults: RedisFaults;
  readonly handle: (data: unknown) => Promise<void>;
  readonly onDone: () => void;
  readonly onError: (error: Error) => void;
}

/** Runs one BullMQ worker until it is stopped or of no more use. */
async function consumeUntilRefused(consumer: Consumer, stopping: AbortSignal): Promise<void> {
  const { url, queueName, faults, handle, onDone, onError } = consumer;
  const connection = patientRedis(url);
  let job: Promise<void> | undefined;
  const worker = new Worker(queueName, ({ data }) => (job = handle(data)), {
    connection,
    skipVersionCheck: true,
    lockDuration: 8_000,
    stalledInterval: 4_000,
    runRetryDelay: RETRY_MS,
  });
  await new Promise<void>((resolve) => {
    let closing = false;
    function close(force: boolean): void {
      if (closing) return;
      closing = true;
      stopping.removeEventListener('abort', stop);
      // A gentle close waits for Redis without end. A job that is left behind loses its lock and is queued again.
      const closed = new WakeUp();
      void worker.close(force).finally(() => closed.raise());
      resolve(closed.wait(CLOSE_TIMEOUT_MS));
    }
    function stop(): void {
      close(connection.status !== 'ready');
    }
    stopping.addEventListener('abort', stop);
    worker.on('completed', onDone).on('failed', (_, error) => onError(error));
    worker.on('error', (error) => {
      if (closing) return;
      onError(faults.note(error));
      // BullMQ repeats a refused command with no pause at all.
      if (isRefusal(error)) close(true);
    });
    // Nor does it ever get over a first connection that failed.
    worker.waitUntilReady().catch(() => close(true));
  });
  connection.disconnect();
  await job?.catch(() => undefined);
}

/** Handles jobs, one at a time, until `stopping` aborts. */
export async function consume(consumer: Consumer, stopping: AbortSignal): Promise<void> {
  while (!stopping.aborted) {
    await consumeUntilRefused(consumer, stopping);
    await sleep(Math.max(consumer.faults.waitMs, RETRY_MS), undefined, { signal: stopping }).catch(() => undefined);
  }
}
