/** Doubles with each try up to the cap. It is then drawn from the upper half, so that retries spread out. */
export function backOffMs(tries: number, firstMs: number, capMs: number): number {
  const full = Math.min(capMs, firstMs * 2 ** Math.max(0, tries - 1));
  return Math.round(full * (0.5 + Math.random() / 2));
}

const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 10_000;

/** A wait that grows with a run of refusals, and ends with the first success. */
export class CoolDown {
  private run = 0;
  private until = 0;

  /** The first `tolerated` refusals of a run cause no wait. */
  constructor(private readonly tolerated = 0) {}

  get refusals(): number {
    return this.run;
  }

  get waitMs(): number {
    return Math.max(0, this.until - performance.now());
  }

  refuse(): void {
    // Mails that were already in flight tell nothing new.
    if (this.waitMs > 0) return;
    const tries = ++this.run - this.tolerated;
    if (tries > 0) this.until = performance.now() + backOffMs(tries, FIRST_WAIT_MS, LONGEST_WAIT_MS);
  }

  succeed(): void {
    this.run = 0;
    this.until = 0;
  }
}
