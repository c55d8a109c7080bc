import { Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { z } from 'zod';
import type { Installation } from '../../db/installation.js';
import type { Chunk } from '../../db/ledger/due.js';
import { readIdentity } from '../../db/meta.js';
import { WakeUp } from '../wake-up.js';
import { connectRedis, patientRedis } from './redis.js';

const CLOSE_TIMEOUT_MS = 2_000;
const BULK_SIZE = 500;
const LOWEST_PRIORITY = 2_097_151;

const chunkSchema = z.object({ send: z.int(), first: z.int(), last: z.int() });

function jobId({ send, first }: Chunk): string {
  return `send-${send}-${first}`;
}

/** The BullMQ queue of one installation. It only wakes workers: all that it holds can be rebuilt from the ledger. */
export class ChunkQueue {
  private readonly queue: Queue<Chunk>;

  private constructor(
    private readonly url: string,
    private readonly redis: Redis,
    private readonly name: string,
  ) {
    // BullMQ ignores a job whose id it still knows. That keeps waiting jobs single, and is why ended ones must go.
    const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
    this.queue = new Queue<Chunk>(name, { connection: redis, defaultJobOptions, streams: { events: { maxLen: 100 } } });
    this.queue.on('error', () => undefined);
  }

  static async open({ db }: Installation, url: string): Promise<ChunkQueue> {
    const { installation } = await db.read(readIdentity);
    return new ChunkQueue(url, await connectRedis(url), `segmail-${installation}`);
  }

  get connected(): boolean {
    return this.redis.status === 'ready';
  }

  /** Queues one send's chunks. Every send's first chunk comes before any send's second, so none waits for a larger. */
  async offer(chunks: readonly Chunk[]): Promise<void> {
    for (let start = 0; start < chunks.length; start += BULK_SIZE) {
      const jobs = chunks.slice(start, start + BULK_SIZE).map((data, index) => ({
        name: 'chunk',
        data,
        opts: { jobId: jobId(data), priority: Math.min(start + index + 1, LOWEST_PRIORITY) },
      }));
      await this.queue.addBulk(jobs);
    }
    // The first may have been queued long ago, far down its send. It can also end at any moment, which is no fault.
    const head = chunks[0] && (await this.queue.getJob(jobId(chunks[0])));
    if (head && head.priority > 1) await head.changePriority({ priority: 1 }).catch(() => undefined);
  }

  /** `onDone` comes once the job's id is free again. Returns a function that stops taking jobs. */
  consume(
    handle: (chunk: Chunk) => Promise<void>,
    onDone: () => void,
    onError: (error: Error) => void,
  ): () => Promise<void> {
    const connection = patientRedis(this.url);
    const options = { connection, lockDuration: 8_000, stalledInterval: 4_000, runRetryDelay: 1_000 };
    const worker = new Worker(this.name, (job) => handle(chunkSchema.parse(job.data)), options);
    worker.on('completed', onDone).on('error', onError);
    worker.on('failed', (_, error) => onError(error));
    return async () => {
      // A gentle close waits for Redis without end. A job that is left behind loses its lock and is queued again.
      const closed = new WakeUp();
      void worker.close(!this.connected).finally(() => closed.raise());
      await closed.wait(CLOSE_TIMEOUT_MS);
      connection.disconnect();
    };
  }

  async close(): Promise<void> {
    await this.queue.close();
    this.redis.disconnect();
  }
}
