// What the relay's answer to one mail means for its delivery, its user and its send.
import type { CheckedDelivery } from '../../db/ledger/checked-delivery.js';
import type { Outcome } from '../../db/ledger/transitions.js';
import type { SendResult } from '../../mail/transport/transport.js';
import { backOffMs } from '../pacing/back-off.js';
import type { RunningSend } from '../running-send.js';

export interface AttemptOutcome extends Omit<Outcome, 'id' | 'attempt'> {
  readonly suppress?: true;
  /** Why the send must stop. */
  readonly pause?: string;
  /** Takes this one's place if the relay has accepted none of the send's mails, so that the fault may be ours. */
  readonly ifNoneSent?: AttemptOutcome;
}

export const OUR_FAULT_RUN = 3;
const POLICY_RUN = 10;
const POLICY_REASON = 'refused once';
// About fifteen hours of tries.
const MAX_DEFERRALS = 120;

export function ourFault(reply: string): string {
  return `The relay refuses us, and not one recipient: "${reply}". Check the login, the sender and its DNS records, then resume.`;
}

function manyRefused(reply: string): string {
  return `The relay refuses one mail after another: "${reply}". Find out why, then resume.`;
}

/** A full mailbox or a dead domain can answer 450 or 452 for ever. A 4.7.x status is a policy, such as a rate limit. */
function isAboutMailbox(reply: string): boolean {
  return /^45[02][ -]#?4\.[12]\./.test(reply) && !/rate|too (?:many|quickly|fast)/i.test(reply);
}

export function outcomeOf(
  result: Exclude<SendResult, { kind: 'withheld' }>,
  { attempts, lastReason }: CheckedDelivery,
  { runs }: RunningSend,
  now: number,
): AttemptOutcome {
  const { reply } = result;
  const tries = attempts + 1;
  const later = (reason: string, capMs: number): AttemptOutcome => ({
    state: 'pending',
    reason,
    reply,
    dueAt: now + backOffMs(tries, 1_000, capMs),
  });
  switch (result.kind) {
    case 'accepted':
      runs.our_fault = runs.policy = 0;
      return { state: 'sent', reply };
    case 'unknown':
      return { state: 'unknown', reason: 'the relay had the whole mail and gave no answer', reply };
    case 'bad_address':
      return { state: 'failed', reason: 'the address does not exist', reply, suppress: true };
    case 'rejected':
      return { state: 'failed', reason: 'refused', reply };
    case 'busy':
    case 'unreachable':
      return later('the relay was busy', 30_000);
    case 'deferred':
      if (tries < MAX_DEFERRALS || !isAboutMailbox(reply)) return later('deferred', 600_000);
      return { state: 'failed', reason: `deferred ${tries} times`, reply };
    case 'our_fault':
      return {
        ...later('the relay refused us', 5_000),
        pause: ++runs.our_fault >= OUR_FAULT_RUN ? ourFault(reply) : undefined,
      };
    case 'policy': {
      // One refusal cannot tell a bad recipient from a blocked sender. A second, while other mail gets through, can.
      const again = later(POLICY_REASON, 5_000);
      if (lastReason !== POLICY_REASON)
        return { ...again, pause: ++runs.policy >= POLICY_RUN ? manyRefused(reply) : undefined };
      const ifNoneSent = { ...again, pause: tries >= OUR_FAULT_RUN ? manyRefused(reply) : undefined };
      return { state: 'failed', reason: 'refused', reply, ifNoneSent };
    }
  }
}
