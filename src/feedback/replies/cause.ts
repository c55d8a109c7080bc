import { withoutAddresses } from '../bounces/fields.js';

/**
 * Why a mail was not delivered. `address`: it does not exist. `mailbox`: it takes no mail for now.
 * `elsewhere`: the sender, the content or the way there is at fault. `unknown`: the reply does not say.
 */
export type Cause = 'address' | 'mailbox' | 'elsewhere' | 'unknown';

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map((pattern) => pattern.source).join('|'), 'i');
}

const SENDER = anyOf(
  /\bsender(?:'s)? (?:address|domain|verif|was|is|rejected|denied|refused|blocked|unknown|not)/,
  /\b(?:invalid|unknown|bad|unverified|unroute?able|of) sender|\bsending (?:domain|ip|quota|limit)|submission ?quota/,
  /\b(?:after|reply to|rejected|like our) (?:pipelined )?(?:mail from|helo|ehlo|initial connection)/,
  /\b(?:from|return-path|reply-to):? (?:address|domain|header)|\b(?:helo|ehlo) command|\bclient host/,
  /\breverse (?:dns|lookup|hostname)|\b(?:ptr|rdns|spf|dkim|dmarc)\b/,
);
// A delivery program that fails gets a status from its exit code, which can be 5.1.1 for a user who exists.
const LOCAL_FAULT = /\b(?:couldn't|could not|cannot|can't|unable to) (?:create|write|open)\b|\bpermission denied/i;
const FULL = anyOf(
  /\b(?:mail ?box|inbox|mail ?folder|account)\W{1,6}(?:is )?(?:\w+ )?full|\bfull mailbox/,
  /\bover ?(?:the |their |its )?(?:allowed )?quota|\bquota ?(?:exceed|full|violation)|\bout of storage/,
  /\bexceed\w* .{0,30}(?:quota|storage allocation)|\bmailbox (?:size limit|exceeds)/,
);
const SUSPENDED = anyOf(
  /\b(?:account|mailbox|user|recipient|address)\b.{0,40}\b(?:disabled|suspended|inactive|frozen|locked|deactivated|discontinued|not active)/,
  /\b(?:disabled|suspended|inactive|locked) (?:account|mailbox|user|recipient)|\b(?:account|mailbox) (?:has |is )?(?:expired|blocked)/,
);
const POLICY = anyOf(
  /spam|\bvirus|\b(?:black|block|deny|gr[ae]y) ?list|\bblocked|\bbanned|\b(?:dnsbl|rbl|ube)\b|\breputation|\bpolic(?:y|ies)/,
  /\brelay(?:ing)? (?:access )?(?:denied|not)|\b(?:to|not|open) relay\b|authenticat|\bnot (?:authori[sz]ed|verified)/,
  /\btoo (?:many|large|big)|\brate.?limit|\bmessage size|\bloop|\bcontent\b(?!-)/,
);
const NO_USER = anyOf(
  /\b(?:user|mailbox|recipient|address|account|alias)(?: ?name)?\W{0,8}(?:is |was )?(?:unknown|not ?found|not known|invalid|not (?:listed|recogni[sz]ed|valid))/,
  /\b(?:unknown|invalid|illegal|non-?existent|bad destination) (?:or \w+ )?(?:e-?mail |local[ -])?(?:user|recipient|mailbox|account|alias|part|address(?! error))/,
  /\bno such (?:local |e-?mail )?(?:user|mailbox|recipient|address|account|person)|\bno mailbox|\bnot a (?:valid|known) (?:user|mailbox|recipient)/,
  /\b(?:user|mailbox|recipient|address|account)\b.{0,40}(?:\bnot|n't|\bno longer) (?:exist|be found)/,
  /(?:\bnot|n't) have an? \S+ account|\bnot listed in .{0,30}(?:directory|address book)|recip(?:ient)?notfound/,
  /\b(?:user|recipient) (?:has moved|no longer on)|\bunroute?able address|\b5\.1\.0 address rejected|\bmailbox unavailable/,
);
const NO_DOMAIN = anyOf(
  /\b(?:host|domain)(?: ?name)? (?:is |was )?(?:unknown|not found)|\b(?:unknown|no such|illegal) (?:host|domain)|\bnxdomain/,
  /\bdomain\b.{0,60}(?:\bnot|n't) (?:exist|be found)|\bunroute?able (?:mail )?domain|\b(?:no|null) ?mx\b/,
  /(?:\bnot|n't) find (?:any host|a mail exchanger)/,
);
const NO_MAIL = /\b(?:host|domain)\b.{0,60}\b(?:does not accept|accepts no) (?:e-?)?mail\b(?! from)|\bno smtp service/i;
const PASSING = /\btimed? ?out|\bexpired|\btry (?:again )?later|\btemporar|\bqueue too long|\bconnection refused/i;

const ADDRESS_STATUS = /^5\.(?:1\.(?:1|2|3|6|10)|4\.310)$/;
// The guards on both sides keep IP addresses and version numbers out.
const STATUS = /(?<![\w.])[45]\.[0-7]\.\d{1,3}(?!\.?\d)/g;
const REPLY_CODE = /(?<![\w.=/-])([45])[0-5]\d(?=[ :-]|$)/;

/**
 * Reads a server's reply, and the status that the report gives it. Whatever speaks for the address is tried before
 * what speaks against it, since a wrong hard bounce loses a customer for good.
 */
export function causeOf(reply: string, reportedStatus = ''): Cause {
  // An address or a link can hold any of the words.
  const words = withoutAddresses(reply.slice(0, 4000).replace(/https?:\S+/g, ' ')).replace(/\s+/g, ' ');
  const statuses = `${words} ${reportedStatus}`.match(STATUS) ?? ([] as string[]);
  const status = statuses.find((code) => !code.endsWith('.0')) ?? statuses[0] ?? '';
  const temporary = reportedStatus.startsWith('4') || (status[0] ?? REPLY_CODE.exec(words)?.[1]) === '4';

  if (/\.1\.[78]$/.test(status) || SENDER.test(words)) return 'elsewhere';
  if (status.endsWith('.2.2') || FULL.test(words)) return 'mailbox';
  if (LOCAL_FAULT.test(words) || /\b(?:recipient|user)(?:'s)? preferences/i.test(words)) return 'elsewhere';
  if (!ADDRESS_STATUS.test(status) && POLICY.test(words)) return 'elsewhere';
  if (SUSPENDED.test(words)) return 'mailbox';
  if ((ADDRESS_STATUS.test(status) || NO_MAIL.test(words)) && !temporary) return 'address';
  // Hosts do give the vague 5.7.0 and 5.7.1 for an unknown user. The other 5.7 codes each name a rule that we broke.
  if (/\.7\.(?![01]$)/.test(status)) return 'elsewhere';
  if (NO_USER.test(words)) return temporary || /\btemporar/i.test(words) ? 'mailbox' : 'address';
  // A name that does not resolve for now may be the fault of our own relay's DNS.
  if (temporary) return 'elsewhere';
  if (NO_DOMAIN.test(words) && (status !== '' || !PASSING.test(words))) return 'address';
  // Exchange Online gives 5.4.1 for an unknown user, but also when the customer's directory is out of step.
  if (status === '5.2.1' || (status === '5.4.1' && /recipient address rejected/i.test(words))) return 'mailbox';
  return /\.(?:[367]\.|2\.3)/.test(status) || PASSING.test(words) ? 'elsewhere' : 'unknown';
}
