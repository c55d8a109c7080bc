import { type Cause, causeOf } from '../replies/cause.js';
import { BEFORE_RECIPIENT } from '../replies/phrases/sender.js';
import { addressesIn } from './fields.js';

const HAS_REPLY = /(?<![\w.=/-])(?:[45][0-7]\d[ :-]+(?:#?[45]\.\d|[<\p{L}])|[45]\.[0-7]\.\d{1,3}(?!\.?\d))/u;
// Sendmail adds this to its transcript after any refusal of a recipient.
const SENDMAILS_GUESS = /^5\d\d [^\n]{0,300}\.\.\. User unknown$/gm;
const ADDRESS_IN_REPLY = /\b5\d\d[ -](?:5\.\d\.\d{1,3} )?<?([^\s<>]{1,128}@[^\s<>]{1,255})/;

/** All that a report says about one recipient. */
export interface Evidence {
  /** The server's reply and its status, where the report has fields for them. */
  readonly reply?: string;
  readonly status?: string;
  /** The text for people. */
  readonly text: string;
  /** Our own addresses in lower case, without the recipient's. */
  readonly senders: ReadonlySet<string>;
}

/**
 * The server's own reply decides, wherever it stands. The words around it are the same for many faults and guess at
 * several, so they count only where the reply is silent.
 */
export function causeIn({ reply = '', status, text, senders }: Evidence): Cause {
  const stage = BEFORE_RECIPIENT.exec(text)?.[0] ?? '';
  for (const words of [reply, ...quotedReplies(text), text].filter((words) => /\p{L}{3}/u.test(words))) {
    const cause = causeOf(`${stage} ${words}`, status);
    if (cause === 'address' && isAboutUs(words, senders)) return 'elsewhere';
    if (cause !== 'unknown') return cause;
  }
  return causeOf(reply, status);
}

function quotedReplies(text: string): string[] {
  const transcript = text.includes('<<< ') ? text.replace(SENDMAILS_GUESS, '') : text;
  return transcript
    .split(/\n\s*\n/)
    .filter((paragraph) => HAS_REPLY.test(paragraph))
    .slice(0, 3);
}

/** A host that checks the sender's address may answer "user unknown" about that one. */
function isAboutUs(reply: string, senders: ReadonlySet<string>): boolean {
  return addressesIn(ADDRESS_IN_REPLY.exec(reply)?.[1] ?? '').some((address) => senders.has(address.toLowerCase()));
}
