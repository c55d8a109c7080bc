import type { Log } from '../../log.js';
import { isRefused, type Connection, type Refused, type Transport } from '../../mail/transport/transport.js';
import { CoolDown } from '../pacing/back-off.js';

const IDLE_MS = 5_000;
// While there is mail to send, tries are much closer than this.
const SAME_OUTAGE_MS = 60_000;

export interface Outage extends Refused {
  readonly tries: number;
  readonly forMs: number;
  /** From the first try that met this kind of refusal to the last. */
  readonly lastedMs: number;
}

/** A worker's connections. They are opened before anything is claimed, so a relay that is down costs no delivery. */
export class Connections {
  private idle: Connection[] = [];
  private lent = 0;
  private opening = 0;
  private lastWanted = 0;
  private readonly coolDown = new CoolDown();
  private failure: (Refused & { since: number; alikeSince: number; at: number }) | undefined;
  private closed = false;

  constructor(
    private readonly transport: Transport,
    private readonly size: number,
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {}

  /** Set while there is no connection and the last try to open one failed. */
  get outage(): Outage | undefined {
    if (!this.failure || this.idle.length + this.lent > 0) return undefined;
    const { since, alikeSince, at, ...refused } = this.failure;
    return { ...refused, tries: this.coolDown.refusals, forMs: performance.now() - since, lastedMs: at - alikeSince };
  }

  /** How long until there could be a connection. */
  get waitMs(): number {
    return this.outage ? this.coolDown.waitMs : 0;
  }

  get idleCount(): number {
    return this.idle.length;
  }

  /** Takes every idle connection. If there is none, it starts to open some. */
  borrow(): Connection[] {
    const usable = this.idle.filter((connection) => connection.usable);
    this.idle = [];
    this.lent += usable.length;
    this.lastWanted = performance.now();
    if (usable.length === 0) this.grow();
    return usable;
  }

  giveBack(connection: Connection): void {
    this.lent -= 1;
    if (connection.usable) this.idle.push(connection);
  }

  /** Opens the rest of the connections, or just one until one has worked: a wrong password is tried only once. */
  grow(): void {
    const room = this.size - this.idle.length - this.lent - this.opening;
    const careful = this.failure !== undefined || this.idle.length + this.lent === 0;
    if (this.coolDown.waitMs > 0 || (careful && this.opening > 0)) return;
    for (let count = Math.min(room, careful ? 1 : room); count > 0; count -= 1) void this.open();
  }

  forgetOutage(): void {
    this.failure = undefined;
    this.coolDown.succeed();
  }

  closeUnused(): void {
    if (performance.now() - this.lastWanted > IDLE_MS) this.closeIdle();
  }

  close(): void {
    this.closed = true;
    this.closeIdle();
  }

  private closeIdle(): void {
    for (const connection of this.idle.splice(0)) connection.close();
  }

  private async open(): Promise<void> {
    this.opening += 1;
    const result = await this.transport.connect();
    this.opening -= 1;
    if (isRefused(result)) {
      if (result.reply !== this.failure?.reply)
        this.log.warn({ relay: this.transport.name, ...result }, 'cannot connect');
      const [last, at] = [this.failure, performance.now()];
      const alike = last?.reply.slice(0, 3) === result.reply.slice(0, 3) && last.stage === result.stage;
      const alikeSince = alike && at - last.at < SAME_OUTAGE_MS ? last.alikeSince : at;
      this.failure = { ...result, since: last?.since ?? at, alikeSince, at };
      this.coolDown.refuse();
    } else if (this.closed) {
      result.close();
    } else {
      this.forgetOutage();
      this.idle.push(result);
    }
    this.onChange();
  }
}
