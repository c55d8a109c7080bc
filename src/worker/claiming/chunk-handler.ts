import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { requireSender } from '../../campaigns/sends/send-settings.js';
import { pauseSend } from '../../db/campaigns.js';
import { readSendControl } from '../../db/ledger/check.js';
import type { Chunk } from '../../db/ledger/due.js';
import type { Mailbox } from '../../mail/mailbox.js';
import type { Connection } from '../../mail/transport/transport.js';
import type { WorkerContext } from '../context.js';
import { OUR_FAULT_RUN, ourFault } from '../delivering/attempt-outcome.js';
import { deliver } from '../delivering/deliver.js';
import { stopwatch } from '../delivering/last-check.js';
import { loadSend, type RunningSend } from '../running-send.js';
import { claimNext, recordMoves, type Claims } from './claim.js';

// A job gives way after this long, so that sends take turns. The rest of its chunk is queued again.
const TURN_MS = 1_000;
const MAX_CACHED_SENDS = 20;
const MAX_LINGER_MS = 3;
const ENOUGH_FOR_A_COMMIT = 10;

/** Sends what is due in a chunk. It may be given any chunk any number of times, in any number of processes. */
export class ChunkHandler {
  private readonly sends = new Map<number, RunningSend>();
  private readonly inFlight = new Set<Promise<void>>();
  private limitedUntil = 0;
  private commitMs = 0;
  private sender: { text: string; from: Mailbox } | undefined;

  constructor(private readonly context: WorkerContext) {}

  /** How long until this worker could send anything. */
  get waitMs(): number {
    const { throttle, connections } = this.context;
    return Math.max(throttle.waitMs, connections.waitMs, this.limitedUntil - performance.now());
  }

  /** Resolves when it has claimed all that it can. Mails may still be in flight, so that the next job fills the gaps. */
  async handle(chunk: Chunk): Promise<void> {
    const { connections, connectionFree, stopping } = this.context;
    const deadline = performance.now() + TURN_MS;
    const left = (): number => deadline - performance.now();
    const send = await this.activeSend(chunk.send);
    while (send && !stopping.aborted && this.waitMs < left()) {
      if (this.waitMs > 0) await sleep(this.waitMs);
      if (await this.pauseIfLockedOut(send)) return;
      await this.linger();
      const idle = connections.borrow();
      if (idle.length === 0) await connectionFree.wait(Math.min(left(), 100));
      else if (await this.fill(idle, send, chunk)) return;
      // Lets the answers that have come in be read, so that they share the next commit.
      await nextTurn();
    }
  }

  /** Resolves when no mail is in flight. */
  async drain(): Promise<void> {
    await Promise.all(this.inFlight);
  }

  /** A commit costs much the same for one mail as for ten. So mails that are about to end get as long as one takes. */
  private async linger(): Promise<void> {
    const { connections, connectionFree } = this.context;
    const until = performance.now() + Math.min(this.commitMs, MAX_LINGER_MS);
    const tooFew = (): boolean => connections.idleCount > 0 && connections.idleCount < ENOUGH_FOR_A_COMMIT;
    while (tooFew() && this.inFlight.size > 0 && performance.now() < until) await connectionFree.wait(1);
  }

  private activeSend(id: number): Promise<RunningSend | undefined> {
    return this.context.installation.db.read(async (tx) => {
      const active = (await readSendControl(tx, id))?.state === 'active';
      const send = active ? (this.sends.get(id) ?? (await loadSend(tx, id, this.context.frequencyCaps))) : undefined;
      if (this.sends.size > MAX_CACHED_SENDS) this.sends.clear();
      if (send) this.sends.set(id, send);
      else this.sends.delete(id);
      return send;
    });
  }

  private async pauseIfLockedOut({ id, campaign }: RunningSend): Promise<boolean> {
    const { connections, ledger, emit } = this.context;
    const { outage } = connections;
    if (outage?.kind !== 'our_fault' || outage.tries < OUR_FAULT_RUN) return false;
    const reason = ourFault(outage.reply);
    if (await ledger.commit((tx) => pauseSend(tx, id, reason))) emit('paused', { campaign, reason });
    connections.forgetOutage();
    return true;
  }

  /** Claims a delivery for each idle connection and starts it. Returns whether the chunk has run out. */
  private async fill(idle: Connection[], send: RunningSend, chunk: Chunk): Promise<boolean> {
    const { installation, ledger, connections, throttle, workerId, limits, emit } = this.context;
    let checkAge = stopwatch();
    try {
      const claims = await ledger.commit(
        (tx) => {
          checkAge = stopwatch();
          const heldDomains = [...throttle.heldDomains.keys()];
          return claimNext(tx, {
            send,
            chunk,
            workerId,
            limits,
            heldDomains,
            wanted: idle.length,
            now: installation.clock(),
          });
        },
        ({ claimed }) => claimed,
      );
      this.commitMs = checkAge();
      this.limitedUntil = performance.now() + claims.waitMs;
      if (claims.claimed.length === idle.length) connections.grow();
      this.launch(send, claims, idle, checkAge);
      const stuck =
        claims.moved.length === 0
          ? []
          : await installation.db.write((tx) => recordMoves(tx, claims.moved, new Date(installation.clock())));
      for (const { id, user, failedRule = null } of [...claims.skipped, ...stuck]) {
        emit('skipped', {
          campaign: send.campaign,
          deliveryId: id,
          email: user.email,
          reason: failedRule,
          reply: null,
        });
      }
      return claims.exhausted;
    } finally {
      for (const connection of idle) connections.giveBack(connection);
    }
  }

  /** Takes the connections that it uses out of `idle`. */
  private launch(send: RunningSend, claims: Claims, idle: Connection[], checkAge: () => number): void {
    if (claims.claimed.length === 0) return;
    const { installation, ledger, connections, connectionFree, throttle } = this.context;
    if (this.sender?.text !== claims.from) this.sender = { text: claims.from, from: requireSender(claims.from) };
    const { from } = this.sender;
    for (const delivery of claims.claimed) {
      const connection = idle.pop()!;
      const flight = deliver(installation, throttle, { send, delivery, from, connection, checkAge }).then((outcome) => {
        ledger.add(send, delivery, outcome);
        connections.giveBack(connection);
        this.inFlight.delete(flight);
        connectionFree.raise();
      });
      this.inFlight.add(flight);
    }
  }
}
