import type { SendResult } from '../../mail/transport/transport.js';
import { CoolDown } from './back-off.js';

const MAX_TRACKED_DOMAINS = 1_000;

/** Slows down when the relay asks for it: for one recipient domain if that is enough, and otherwise for all. */
export class Throttle {
  private readonly busy = new CoolDown(2);
  private readonly deferring = new CoolDown(50);
  private readonly domains = new Map<string, CoolDown>();

  /** How long until anything may be sent. */
  get waitMs(): number {
    return Math.max(this.busy.waitMs, this.deferring.waitMs);
  }

  /** The domains that have to wait, and for how long. */
  get heldDomains(): Map<string, number> {
    const waits = [...this.domains].map(([domain, { waitMs }]) => [domain, waitMs] as const);
    return new Map(waits.filter(([, waitMs]) => waitMs > 0));
  }

  observe(domain: string, { kind }: SendResult): void {
    if (kind === 'accepted') {
      this.busy.succeed();
      this.deferring.succeed();
      this.domains.delete(domain);
    } else if (kind === 'deferred') {
      if (this.domains.size >= MAX_TRACKED_DOMAINS) this.domains.clear();
      const coolDown = this.domains.get(domain) ?? new CoolDown(2);
      this.domains.set(domain, coolDown);
      // One domain that goes on refusing must not come to look like the whole relay.
      if (coolDown.refusals === 0) this.deferring.refuse();
      coolDown.refuse();
    } else if (kind === 'busy' || kind === 'unknown') {
      this.busy.refuse();
    }
  }
}
