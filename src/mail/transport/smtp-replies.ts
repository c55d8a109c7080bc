import type { Refusal } from './transport.js';

/** The step of the SMTP dialogue that was refused. */
export type Stage = 'connect' | 'sender' | 'recipient' | 'data';

// Relays such as Postfix put off their verdict on the sender until RCPT, so the stage alone proves nothing.
const OUR_FAULT_STATUS = /^5\.(?:1\.[78]|7\.(?:0|8|9|1[0-4]|2[0-7]|57|515))$/;
const OUR_FAULT_TEXT =
  /sender|relay(?:ing)? (?:access )?(?:denied|not)|unable to relay|authenticat|not verified|\b(?:spf|dkim|dmarc)\b/i;
const BAD_ADDRESS_STATUS = /^5\.(?:1\.(?:1|2|3|6|10)|2\.1)$/;
const BAD_ADDRESS_TEXT =
  /(?:user|mailbox|recipient|address)\W+(?:is |was )?(?:unknown|not found)|unknown (?:user|recipient|mailbox)|no such (?:user|mailbox|recipient)|does(?: not|n't) exist/i;

/** Reads a 4xx or 5xx reply by its code, its enhanced status (RFC 3463) and, only then, its words. */
export function classifyReply(stage: Stage, reply: string): Refusal {
  const code = Number(reply.slice(0, 3));
  const status = /^\d{3}[ -]#?([45]\.\d{1,3}\.\d{1,3})\b/.exec(reply)?.[1] ?? '';
  if (code < 500) return stage === 'recipient' && code !== 421 && code !== 454 ? 'deferred' : 'busy';
  if (stage === 'connect' || stage === 'sender' || code === 530 || code === 535) return 'our_fault';
  if (OUR_FAULT_STATUS.test(status)) return 'our_fault';
  // The reply may quote the recipient, whose address can hold any of these words.
  const words = reply.replace(/\S+@\S+/g, '');
  if (status === '5.1.1' && stage === 'recipient' && !/sender address/i.test(words)) return 'bad_address';
  if (OUR_FAULT_TEXT.test(words)) return 'our_fault';
  if (BAD_ADDRESS_STATUS.test(status)) return 'bad_address';
  if (stage === 'recipient' && !status.startsWith('5.7.') && BAD_ADDRESS_TEXT.test(words)) return 'bad_address';
  return /^5\.(?:2\.[23]|6\.7)$/.test(status) || (stage === 'recipient' && code === 552) ? 'rejected' : 'policy';
}
