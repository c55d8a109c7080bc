import type { CheckedDelivery } from '../../db/ledger/checked-delivery.js';
import { domainOf } from '../../db/users/user-row.js';
import { messageOf } from '../../errors.js';
import type { Mailbox } from '../../mail/mailbox.js';
import type { Connection, Message } from '../../mail/transport/transport.js';
import type { WorkerContext } from '../context.js';
import type { RunningSend } from '../running-send.js';
import { outcomeOf, type AttemptOutcome } from './attempt-outcome.js';
import { lastObjection } from './last-check.js';

export interface Attempt {
  readonly send: RunningSend;
  readonly delivery: CheckedDelivery;
  readonly from: Mailbox;
  readonly connection: Connection;
  /** How long ago the user was checked. */
  readonly checkAge: () => number;
}

/** Renders and sends one claimed delivery. It never rejects. */
export async function deliver(context: WorkerContext, attempt: Attempt): Promise<AttemptOutcome> {
  const { installation, throttle } = context;
  const { send, delivery, from, connection, checkAge } = attempt;
  let message: Message;
  try {
    message = send.composer.message(delivery, from, installation.clock());
  } catch (error) {
    return {
      state: 'failed',
      reason: `the mail cannot be rendered: ${messageOf(error).replace(/\n.*/s, '').slice(0, 300).toWellFormed()}`,
    };
  }
  const { evidence } = send;
  await evidence.holdBackLast(delivery.id);
  const offered = evidence.begin(delivery);
  let objection: AttemptOutcome | undefined;
  const result = await connection.send(message, async () => {
    objection = await lastObjection(context, send, delivery, checkAge);
    return objection === undefined;
  });
  if (result.kind !== 'withheld') throttle.observe(domainOf(delivery.user.email), result);
  const outcome: AttemptOutcome =
    result.kind === 'withheld' ? (objection ?? { state: 'pending' }) : await outcomeOf(context, send, offered, result);
  return { ...outcome, recalls: evidence.end(offered) };
}
