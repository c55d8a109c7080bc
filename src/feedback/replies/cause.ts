import { withoutAddresses } from '../bounces/fields.js';
import * as says from './phrases.js';

/**
 * Why a mail was not delivered. `address`: it does not exist. `mailbox`: it takes no mail for now. `sender`: our
 * account, login, sender address, DNS or quota is at fault, so every mail would be refused. `elsewhere`: a block, a
 * policy, throttling, the content or the way there. `unknown`: the reply does not say.
 */
export type Cause = 'address' | 'mailbox' | 'sender' | 'elsewhere' | 'unknown';

const ADDRESS_STATUS = /^5\.(?:1\.(?:1|2|3|6|10)|4\.310)$/;
// The codes of RFC 3463, 4954 and 7372, and then Microsoft's own.
const SENDER_STATUS =
  /^.\.(?:1\.[78]|7\.(?:[89]|1[0134]|2[0-7]))$|^5\.(?:1\.90|7\.(?:57|6[04]|139|23[23]|509|515|705|750))$/;
const RESTRICTED_STATUS = /^5\.7\.(?:12|12[49]|13[3-6]|193)$/;
// The guards on both sides keep IP addresses and version numbers out.
const STATUS = /(?<![\w.])[45]\.[0-7]\.\d{1,3}(?!\.?\d)/g;
const REPLY_CODE = /(?<![\w.=/-])[45][0-5]\d(?=[ :-]|$)/;

interface Reply {
  readonly words: string;
  readonly links: string;
  readonly code: string;
  readonly status: string;
  readonly temporary: boolean;
}

/**
 * Reads a server's reply, and the status that a report gives it. Whatever speaks for the address is tried before
 * what speaks against it, since a wrong hard bounce loses a customer for good.
 */
export function causeOf(reply: string, reportedStatus = ''): Cause {
  const parsed = parse(reply, reportedStatus);
  const { words, status } = parsed;
  if (says.UNRESOLVED.test(words)) return 'mailbox';
  if (RESTRICTED_STATUS.test(status) || says.RESTRICTED.test(words)) return 'elsewhere';
  if (says.OUR_QUOTA.test(words)) return 'sender';
  if (says.THROTTLED.test(words) && !SENDER_STATUS.test(status)) return 'elsewhere';
  return blamesSender(parsed) ? 'sender' : causeAtRecipient(parsed);
}

function parse(reply: string, reportedStatus: string): Reply {
  const text = reply.slice(0, 4000);
  // An address or a link can hold any of the words.
  const words = withoutAddresses(text.replace(/https?:\S+/g, ' ')).replace(/\s+/g, ' ');
  const statuses = `${words} ${reportedStatus}`.match(STATUS) ?? ([] as string[]);
  const status = statuses.find((code) => !code.endsWith('.0')) ?? statuses[0] ?? '';
  const code = REPLY_CODE.exec(words)?.[0] ?? '';
  const temporary = reportedStatus.startsWith('4') || (status || code).startsWith('4');
  return { words, links: text.match(/https?:\S+/g)?.join(' ') ?? '', code, status, temporary };
}

function blamesSender({ words, code, status }: Reply): boolean {
  return /^53[0458]$/.test(code) || SENDER_STATUS.test(status) || says.OUR_ACCOUNT.test(words);
}

function causeAtRecipient({ words, links, status, temporary }: Reply): Cause {
  if (says.SENDING_SIDE.test(words) || /spamhaus|spamcop|dnsbl|rbl\b|b(?:lo|la)cklist/i.test(links)) return 'elsewhere';
  if (status.endsWith('.2.2') || says.FULL.test(words)) return 'mailbox';
  if (says.LOCAL_FAULT.test(words) || /\bloop|\bblocked using|\b(?:black|block) ?listed/i.test(words))
    return 'elsewhere';
  if (!ADDRESS_STATUS.test(status) && says.POLICY.test(words)) return 'elsewhere';
  if (says.SUSPENDED.test(words)) return 'mailbox';
  if ((ADDRESS_STATUS.test(status) || says.NO_MAIL.test(words)) && !temporary) return 'address';
  // Hosts do give the vague 5.7.0 and 5.7.1 for an unknown user. The other 5.7 codes each name a rule that we broke.
  if (/\.7\.(?![01]$)/.test(status)) return 'elsewhere';
  if (says.NO_USER.test(words)) return temporary || /\btemporar/i.test(words) ? 'mailbox' : 'address';
  // A name that does not resolve for now may be the fault of our own relay's DNS.
  if (temporary) return 'elsewhere';
  if (says.NO_DOMAIN.test(words) && (status !== '' || !says.PASSING.test(words))) return 'address';
  // This is how Exchange Online refuses an address that is not in its customer's directory.
  if (status === '5.4.1' && /recipient address rejected/i.test(words)) return 'address';
  if (status === '5.2.1') return 'mailbox';
  return /\.(?:[367]\.|2\.3|4\.(?:6|14))/.test(status) || says.PASSING.test(words) ? 'elsewhere' : 'unknown';
}
