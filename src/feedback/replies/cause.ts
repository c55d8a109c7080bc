import { FULL, NO_DOMAIN, NO_MAIL, NO_USER, SUSPENDED, UNRESOLVED } from './phrases/recipient.js';
import {
  BLOCKED,
  BLOCKLIST_NAME,
  DENIED,
  LOCAL_FAULT,
  PASSING,
  POLICY,
  RESTRICTED,
  THROTTLED,
} from './phrases/refusal.js';
import { OUR_ACCOUNT, OUR_ADDRESS, OUR_QUOTA, SENDING_SIDE } from './phrases/sender.js';
import { parseReply, type Reply } from './reply.js';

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
// Hosts do give the vague 5.7.0 and 5.7.1 for an unknown user. The other 5.7 codes each name a rule that we broke.
const RULE_STATUS = /\.7\.(?![01]$)/;
const ELSEWHERE_STATUS = /^.\.(?:[367]\.\d+|2\.3|4\.(?:6|14))$/;
// Exchange Online puts its own guess before the reply that it got.
const PASSED_ON = / -> ([45]\d\d\b.*)/s;

/**
 * Reads a server's reply, and the status that a report gives it. Whatever speaks for the address is tried before
 * what speaks against it, since a wrong hard bounce loses a customer for good.
 */
export function causeOf(reply: string, reportedStatus = ''): Cause {
  const inner = PASSED_ON.exec(reply)?.[1];
  const temporary = reportedStatus.startsWith('4') ? reportedStatus : '';
  const cause = inner === undefined ? 'unknown' : read(parseReply(inner, temporary));
  return cause === 'unknown' ? read(parseReply(reply, reportedStatus)) : cause;
}

function read(reply: Reply): Cause {
  const { words, status, temporary } = reply;
  if (UNRESOLVED.test(words)) return 'mailbox';
  // Sendmail reports a recipient's null MX with the status that is meant for a sender's.
  if (NO_MAIL.test(words) && !OUR_ADDRESS.test(words) && !isBlock(reply)) return temporary ? 'mailbox' : 'address';
  if (RESTRICTED_STATUS.test(status) || RESTRICTED.test(words)) return 'elsewhere';
  if (OUR_QUOTA.test(words)) return 'sender';
  if (THROTTLED.test(words) && !SENDER_STATUS.test(status)) return 'elsewhere';
  if (blamesSender(reply)) return 'sender';
  if (SENDING_SIDE.test(words)) return 'elsewhere';
  if (status.endsWith('.2.2') || FULL.test(words)) return 'mailbox';
  if (LOCAL_FAULT.test(words) || isBlock(reply)) return 'elsewhere';
  return causeAtRecipient(reply);
}

function blamesSender({ words, code, status }: Reply): boolean {
  if (OUR_ADDRESS.test(words)) return true;
  if (ADDRESS_STATUS.test(status) && NO_USER.test(words)) return false;
  // "Account disabled" is meant for a login, and is given for recipients too.
  if (status === '5.7.13' && /recipient/i.test(words)) return false;
  return /^53[0458]$/.test(code) || SENDER_STATUS.test(status) || OUR_ACCOUNT.test(words);
}

function isBlock({ words, names, status }: Reply): boolean {
  if (BLOCKED.test(words) || BLOCKLIST_NAME.test(names)) return true;
  // Where status and words agree on an unknown user, a word such as "spam" is from the host's general advice.
  return POLICY.test(words) && !(ADDRESS_STATUS.test(status) && NO_USER.test(words)) && !isAccountBlocked(words);
}

function isAccountBlocked(words: string): boolean {
  return /\b(?:account|mailbox) is blocked/i.test(words);
}

function causeAtRecipient({ words, code, status, guessed, temporary }: Reply): Cause {
  if (SUSPENDED.test(words)) return 'mailbox';
  if (RULE_STATUS.test(status)) return 'elsewhere';
  // Sendmail makes 5.1.1 of every 550 and 5.1.3 of every 553, whatever the server said.
  const doubtful = guessed && (DENIED.test(words) || code === '553');
  if (ADDRESS_STATUS.test(status) && !temporary && !doubtful) return 'address';
  if (NO_USER.test(words)) return temporary || /\btemporar/i.test(words) ? 'mailbox' : 'address';
  if (NO_DOMAIN.test(words)) {
    // A look-up that fails for now may be the fault of our own relay's DNS.
    if (PASSING.test(words) && !status.startsWith('5')) return 'elsewhere';
    return temporary ? 'mailbox' : 'address';
  }
  if (temporary) return 'elsewhere';
  // This is how Exchange Online refuses an address that is not in its customer's directory.
  if (status === '5.4.1' && /recipient address rejected/i.test(words)) return 'address';
  if (DENIED.test(words)) return 'elsewhere';
  if (status === '5.2.1' || status === '5.4.4') return 'mailbox';
  return ELSEWHERE_STATUS.test(status) || PASSING.test(words) ? 'elsewhere' : 'unknown';
}
