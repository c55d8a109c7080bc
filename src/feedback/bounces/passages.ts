import { addressesIn, valueOf } from './fields.js';
import type { Parts } from './parts.js';

/** What a report's text says about one recipient. */
export interface Passage {
  readonly recipient: string;
  readonly text: string;
}

const ECHOED_HEADER =
  /^[^\p{L}]*(?:subject|from|to|cc|sent|date|message-id|references|the (?:message )?subject [a-z ]{2,20}|betreff|objet|oggetto|asunto|assunto|onderwerp|тема|件名) ?:/iu;
// What stands before an address that failed: nothing but a bullet or a reply code, or words that introduce one.
const INTRODUCTION =
  /^[^\p{L}]*$|(?:\b(?:rcpt to|recipients?|user|address(?:e[sd](?: to)?)?|mailbox|rfc822|smtp)|\bfollowing (?:recipient|address)[^:]{0,40}:|\b(?:deliver|mail|message)\w*\b.{0,30}\b(?:to|for))\W{0,6}$/iu;
const NOT_A_FAILURE = /\b(?:from|sender|contact|please|assistance)\b/i;
/** An address in such a sentence is one to turn to, or an example. */
export const ADVICE =
  /\b(?:e\.g\b|for example\b(?!\.\w)|such as|contact(?:ing)?\s|assistance|questions|instead|new address|write to|try (?:e-?mail|send|writ))/i;
// Sendmail closes what it has to say about a recipient with one such line. What follows is about another host.
const LAST_WORD = /^[45]\d\d (?:[\d.]{5,9} )?[^\s@]+@\S+\.\.\. \S/;
const ALIAS = /\b(?:generated|expanded) (?:from|by):? (\S+@\S+)/i;

/** The text without the headers that it repeats: the subject of a campaign can hold any words. */
export function ownWords({ text }: Parts): string {
  return text
    .split('\n')
    .filter((line) => !ECHOED_HEADER.test(line))
    .join('\n');
}

/** Nearly every mail system names a recipient and then gives the reason, until it names the next. */
export function passagesOf(parts: Parts): Passage[] {
  const senders = sendersOf(parts);
  const passages = new Map<string, { recipient: string; text: string }>();
  let current: { recipient: string; text: string } | undefined;
  const lines = ownWords(parts).split('\n');
  for (const [index, line] of lines.entries()) {
    const recipient = recipientNamedIn(line);
    if (recipient && !senders.has(recipient.toLowerCase()) && !continuesAdvice(lines[index - 1] ?? '', line)) {
      current = passages.get(recipient.toLowerCase()) ?? { recipient, text: '' };
      passages.set(recipient.toLowerCase(), current);
    }
    if (current) current.text += `${line}\n`;
    if (LAST_WORD.test(line)) current = undefined;
  }
  // Where an address forwards to another, the one that we know is the first.
  return [...passages.values()].map(({ recipient, text }) => ({
    recipient: addressesIn(ALIAS.exec(text)?.[1] ?? '')[0] ?? recipient,
    text,
  }));
}

/** Wrapping can put any address at the start of a line, where it looks like an entry in a list of failures. */
function continuesAdvice(previous: string, line: string): boolean {
  const unfinished = previous.split(/[.!?](?:\s|$)/).at(-1) ?? '';
  return ADVICE.test(`${unfinished} `) && /^\s*[^\s@]+@[^\s:]+(?<!\.\.\.)(?:\s|$)/.test(line);
}

function recipientNamedIn(line: string): string | undefined {
  const [address] = addressesIn(line);
  if (!address) return undefined;
  const before = line.slice(0, line.indexOf(address.slice(0, address.lastIndexOf('@') + 1)));
  const lead = before.replace(/\s+/g, ' ').slice(-100);
  return INTRODUCTION.test(lead) && !NOT_A_FAILURE.test(lead) && !ADVICE.test(lead) ? address : undefined;
}

/** The addresses that a report gives as ours. One that was also a recipient is left out. */
export function sendersBesides(recipients: readonly string[], parts: Parts): Set<string> {
  const senders = sendersOf(parts);
  for (const recipient of recipients) senders.delete(recipient.toLowerCase());
  return senders;
}

function sendersOf({ headers, returnedHeaders }: Parts): Set<string> {
  const values = [
    ...['from', 'to'].map((name) => valueOf(headers, name)),
    ...['from', 'return-path', 'message-id'].map((name) => valueOf(returnedHeaders, name)),
  ];
  return new Set(addressesIn(values.join(' ').toLowerCase()));
}
