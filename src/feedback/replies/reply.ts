import { withoutAddresses } from '../bounces/fields.js';

// The guards on both sides keep IP addresses and version numbers out.
const STATUS = /(?<![\w.])[45]\.[0-7]\.\d{1,3}(?!\.?\d)/g;
const CODE = /(?<![\w.=/-])[45][0-7]\d(?=[ :-]|$)/;
const LINK = /https?:\S+/g;
// Exchange's names for its errors have dots too, but they do not end in a word of small letters.
const HOST = /(?<![\w.-])(?:[\w-]{1,63}\.){1,12}[a-z]{2,24}(?![\w-])/g;

/** A server's reply, taken apart. */
export interface Reply {
  /** One line without addresses, links and host names, which can hold any words. */
  readonly words: string;
  /** The links and host names. */
  readonly names: string;
  /** The three digits of RFC 5321, or nothing. */
  readonly code: string;
  /** The most exact status of RFC 3463, or nothing. */
  readonly status: string;
  /** The server gave no such status, and the system that reports its reply chose one. */
  readonly guessed: boolean;
  readonly temporary: boolean;
}

export function parseReply(reply: string, reportedStatus: string): Reply {
  const line = reply.slice(0, 4000).replace(/\s+/g, ' ').replaceAll('’', "'");
  const text = withoutAddresses(line.replace(LINK, ' '));
  const code = CODE.exec(text)?.[0] ?? '';
  const own: string[] = text.match(STATUS) ?? [];
  const statuses = [...own, ...(reportedStatus.match(STATUS) ?? [])];
  const status = statuses.find((candidate) => !candidate.endsWith('.0')) ?? statuses[0] ?? '';
  return {
    words: joined(text.replace(HOST, '·'), code).replace(/ +/g, ' '),
    names: [...(line.match(LINK) ?? []), ...(text.match(HOST) ?? [])].join(' '),
    code,
    status,
    guessed: code !== '' && !own.includes(status),
    temporary: reportedStatus.startsWith('4') || (status || code).startsWith('4'),
  };
}

/** Each line of a long reply repeats the codes, in the middle of a sentence. */
function joined(text: string, code: string): string {
  const start = text.indexOf(`${code}-`) + 4;
  if (!code || start < 4) return text;
  return (
    text.slice(0, start) + text.slice(start).replace(new RegExp(String.raw` ?${code}[ -](?:\d\.\d\.\d+ )?`, 'g'), ' ')
  );
}
