import { anyOf } from './any-of.js';

/** What the account may send is used up, which no short wait mends. */
export const OUR_QUOTA = anyOf(
  /\b(?:daily|monthly) (?:(?!receiv|incoming|inbound)\w+ ){0,3}(?:quota|limit)|\bsending (?:quota|limit)/,
  /submission ?quota|\b(?:messages|e?-?mails) per (?:day|month)|\bsender(?:'s)? (?:\w+ )?(?:quota|mailbox)/,
  // Zoho blocks the whole account with these words, and the status of a mail loop.
  /\bmail rate exceeded|\bunusual sending activity/,
  // Microsoft 365 names the sender's mailbox as the place of the fault, also where one mail is to blame.
  /\bstoredrv\.submission(?!\.exception: ?(?:invalidrecipients|messagesubmissionexceeded))/,
  /\bcredits? (?:\w+ ){0,2}(?:exceeded|exhausted)|\b(?:insufficient|not enough|no|out of) (?:\w+ )?credits?\b/,
);

export const OUR_ADDRESS = anyOf(
  /\bsender(?:'s)? (?:e?-?mail )?(?:address|domain|verif)|\b(?:invalid|unknown|bad|unverified|unroute?able) sender/,
  /\bsender\W+(?:is |was )?(?:unknown|invalid|rejected|denied|refused|not (?:allowed|authori[sz]ed))/,
  /\b(?:address|domain|identity|sender)\W+(?:is |was )?not (?:yet )?verified|\bverified sender|\bsender signature/,
  /\bnot (?:allowed|authori[sz]ed|permitted) to send (?:as|from)|\bsendasdenied/,
);

export const OUR_ACCOUNT = anyOf(
  /\bauth(?:entication)? (?:is )?(?:required|fail|unsuccessful|credentials)|\b(?:not |un)authenticated|\bsmtp auth/,
  /\b(?:must|please) (?:\w+ )?authenticate|\bmust issue a starttls|\btoo many (?:failed )?login/,
  /\b(?:invalid|bad|incorrect) (?:login|credentials|password|api key)|\bpassword not accepted/,
  /\brelay(?:ing)? (?:access )?(?:is )?(?:denied|not|prohibited)|\b(?:unable|permitted|allowed) to relay|\b(?:do not|don't) relay/,
  /\byour (?:\w+ )?account\b.{0,40}\b(?:suspended|disabled|paused|locked|blocked|under review|not (?:yet )?activ)/,
  /\bsending (?:is |has been )?(?:paused|suspended|disabled)|\bsandbox (?:mode|(?:sub)?domain|account)/,
  /\breverse (?:dns|lookup|hostname)|\b(?:ptr|rdns|spf|dkim|dmarc)\b|\b(?:helo|ehlo) command rejected/,
);

/** How mail systems say that the refusal came before the recipient was named. */
export const BEFORE_RECIPIENT = anyOf(
  /\b(?:after|reply to|rejected|like our)\s+(?:pipelined\s+)?(?:mail\s+from|helo|ehlo|initial\s+connection)/,
  /\bsender was rejected|\bmy name was rejected|\bgreeting failed|\brefused\s+to\s+talk\s+to\s+me|\[mail_from\]/,
  />>> (?:mail from|helo|ehlo)\b[^>]{0,200}(?:>[^<>]{0,80})?<<< [45]|\bafter mail command/,
);

/** Speaks of the sending side, though perhaps only for this recipient or host. */
export const SENDING_SIDE = anyOf(
  BEFORE_RECIPIENT,
  /\bsender (?:blocked|not)|\bof sender|\bsending (?:domain|ip)|\b(?:helo|ehlo) command|\bclient host|\byour (?:ip|domain)\b/,
  /\b(?:from|return-path|reply-to):? (?:address|domain|header)|\b(?:envelope|invalid|bad) (?:from|return.path)\b/,
  /\b(?:absender|exp[ée]diteur|[ée]metteur|remitente|remetente|mittente|afzender)\W+(?:\S+ )?(?:inval|inv[áa]l|unbek|ung[üu]l|inconnu|descon|non val|onbek)/,
);
