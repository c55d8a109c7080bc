import { messageOf } from '../errors.js';
import type { Log } from '../log.js';

/** Work that goes on after its request has been answered, and ends in order with the server. */
export class Background {
  private readonly stopping = new AbortController();
  private readonly tasks = new Set<Promise<unknown>>();

  constructor(private readonly log: Log) {}

  /** Resolves when the task has ended, even if it failed. */
  run(task: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> {
    const running = task(this.stopping.signal)
      .catch((error: unknown) => this.log.error({ error: messageOf(error) }, 'background work failed'))
      .finally(() => this.tasks.delete(running));
    this.tasks.add(running);
    return running;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    // A task may start another as it ends.
    while (this.tasks.size > 0) await Promise.all(this.tasks);
  }
}
