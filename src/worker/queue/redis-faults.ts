import type { SegmailError } from '../../errors.js';
import { isRefusal, redisError } from './redis.js';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 8_000;
// A refusal that has not come again this long after its pause is over.
const LASTS_MS = 2_000;
const MAIL_WAITS = 'No mail is lost: it waits until Redis works again.';

/** Gives a run of refusals one message, whichever commands and connections meet them, and ever longer pauses. */
export class RedisFaults {
  private last: { readonly error: SegmailError; readonly pauseMs: number; readonly until: number } | undefined;

  constructor(private readonly url: string) {}

  /** Set while Redis refuses. */
  get refusal(): SegmailError | undefined {
    return this.last && performance.now() < this.last.until + LASTS_MS ? this.last.error : undefined;
  }

  /** How long to leave Redis alone. */
  get waitMs(): number {
    return Math.max(0, (this.last?.until ?? 0) - performance.now());
  }

  /** Takes note of a client's error, and returns the one to show. */
  note(cause: unknown): SegmailError {
    const { refusal } = this;
    const error = refusal ?? redisError(this.url, cause, MAIL_WAITS);
    if (isRefusal(cause) && this.waitMs === 0) {
      const pauseMs = refusal && this.last ? Math.min(2 * this.last.pauseMs, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
      this.last = { error, pauseMs, until: performance.now() + pauseMs };
    }
    return error;
  }
}
