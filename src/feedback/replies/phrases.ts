function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map((pattern) => pattern.source).join('|'), 'i');
}

/** Speaks of the sending side, though perhaps only for this recipient or host. */
export const SENDING_SIDE = anyOf(
  /\bsender(?:'s)? (?:address|domain|verif|was|is|rejected|denied|refused|blocked|unknown|not)/,
  /\b(?:invalid|unknown|bad|unverified|unroute?able|of) sender|\bsending (?:domain|ip|quota|limit)|submission ?quota/,
  /\b(?:after|reply to|rejected|like our) (?:pipelined )?(?:mail from|helo|ehlo|initial connection)/,
  /\b(?:from|return-path|reply-to):? (?:address|domain|header)|\b(?:helo|ehlo) command|\bclient host/,
  /\breverse (?:dns|lookup|hostname)|\b(?:ptr|rdns|spf|dkim|dmarc)\b/,
);
// A delivery program that fails gets a status from its exit code, which can be 5.1.1 for a user who exists.
export const LOCAL_FAULT =
  /\b(?:couldn't|could not|cannot|can't|unable to) (?:create|write|open)\b|\bpermission denied/i;
export const FULL = anyOf(
  /\b(?:mail ?box|inbox|mail ?folder|account)\W{1,6}(?:is )?(?:\w+ )?full|\bfull mailbox/,
  /\bover ?(?:the |their |its )?(?:allowed )?quota|\bquota ?(?:exceed|full|violation)|\bout of storage/,
  /\bexceed\w* .{0,30}(?:quota|storage allocation)|\bmailbox (?:size limit|exceeds)/,
);
export const SUSPENDED = anyOf(
  /\b(?:account|mailbox|user|recipient|address)\b.{0,40}\b(?:disabled|suspended|inactive|frozen|locked|deactivated|discontinued|not active)/,
  /\b(?:disabled|suspended|inactive|locked) (?:account|mailbox|user|recipient)|\b(?:account|mailbox) (?:has |is )?(?:expired|blocked)/,
);
export const POLICY = anyOf(
  /spam|\bvirus|\b(?:black|block|deny|gr[ae]y) ?list|\bblocked|\bbanned|\b(?:dnsbl|rbl|ube)\b|\breputation|\bpolic(?:y|ies)/,
  /\brelay(?:ing)? (?:access )?(?:denied|not)|\b(?:to|not|open) relay\b|authenticat|\bnot (?:authori[sz]ed|verified)/,
  /\btoo (?:many|large|big)|\brate.?limit|\bmessage size|\bloop|\bcontent\b(?!-)/,
);
export const NO_USER = anyOf(
  /\b(?:user|mailbox|recipient|address|account|alias)(?: ?name)?\W{0,8}(?:is |was )?(?:unknown|not ?found|not known|invalid|not (?:listed|recogni[sz]ed|valid))/,
  /\b(?:unknown|invalid|illegal|non-?existent|bad destination) (?:or \w+ )?(?:e-?mail |local[ -])?(?:user|recipient|mailbox|account|alias|part|address(?! error))/,
  /\bno such (?:local |e-?mail )?(?:user|mailbox|recipient|address|account|person)|\bno mailbox|\bnot a (?:valid|known) (?:user|mailbox|recipient)/,
  /\b(?:user|mailbox|recipient|address|account)\b.{0,40}(?:\bnot|n't|\bno longer) (?:exist|be found)/,
  /(?:\bnot|n't) have an? \S+ account|\bnot listed in .{0,30}(?:directory|address book)|recip(?:ient)?notfound/,
  /\b(?:user|recipient) (?:has moved|no longer on)|\bunroute?able address|\b5\.1\.0 address rejected|\bmailbox unavailable/,
);
export const NO_DOMAIN = anyOf(
  /\b(?:host|domain)(?: ?name)? (?:is |was )?(?:unknown|not found)|\b(?:unknown|no such|illegal) (?:host|domain)|\binvalid domain|\bnxdomain/,
  /\bdomain\b.{0,60}(?:\bnot|n't) (?:exist|be found)|\bunroute?able (?:mail )?domain|\b(?:no|null) ?mx\b/,
  /(?:\bnot|n't) find (?:any host|a mail exchanger)/,
);
export const NO_MAIL =
  /\b(?:host|domain)\b.{0,60}\b(?:does not accept|accepts no) (?:e-?)?mail\b(?! from)|\bno smtp service/i;
export const PASSING =
  /\btimed? ?out|\bexpired|\btry (?:again )?later|\btry again|\btemporar|\bqueue too long|\bconnection refused/i;

/** A recipient or a group that takes mail from some senders only. */
export const RESTRICTED = anyOf(
  /\bresolver\.rst\.|\bsendernotauthenticatedfor|\b(?:recipient|user)(?:'s)? preferences|\ballowed.senders list/,
  /\b(?:this|the|to) (?:group|distribution list|mailing list|public folder)\b|\b(?:blocked|blacklisted) by (?:the )?(?:recipient|user)/,
);
export const THROTTLED = anyOf(
  /\btoo (?:quickly|fast|rapidly|frequent)|\bat a rate|\b(?:sending|message|submission|connection) rate|\brate.?limit|\bunusual rate/,
  /\btoo many (?:\w+ )?(?:connections|sessions|messages|e?-?mails|requests)|\bconcurrent connections|\bslow down|\bgr[ae]y.?list|\bper (?:second|minute)/,
);
/** What the account may send is used up, which no short wait mends. */
export const OUR_QUOTA = anyOf(
  /\b(?:daily|monthly) (?:\w+ ){0,3}(?:quota|limit)|\bsending (?:quota|limit)|submission ?quota|\bstoredrv\.submission/,
  /\bcredits? (?:\w+ ){0,2}(?:exceeded|exhausted)|\b(?:insufficient|not enough|no|out of) (?:\w+ )?credits?\b|\b(?:messages|e?-?mails) per (?:day|month)/,
  /\bsender(?:'s)? (?:\w+ )?(?:quota|mailbox)/,
);
export const OUR_ACCOUNT = anyOf(
  /\bauth(?:entication)? (?:is )?(?:required|fail|unsuccessful|credentials)|\b(?:not |un)authenticated|\b(?:must|please) (?:\w+ )?authenticate|\bmust issue a starttls/,
  /\b(?:invalid|bad|incorrect) (?:login|credentials|password|api key)|\bpassword not accepted|\btoo many (?:failed )?login/,
  /\brelay(?:ing)? (?:access )?(?:is )?(?:denied|not|prohibited)|\b(?:unable|permitted|allowed) to relay|\b(?:do not|don't) relay/,
  /\b(?:address|domain|identity|sender) (?:is |was )?not (?:yet )?verified|\bverified sender|\bsender signature|\bnot (?:allowed|authori[sz]ed|permitted) to send (?:as|from)|\bsendasdenied/,
  /\byour (?:\w+ )?account\b.{0,40}\b(?:suspended|disabled|paused|locked|blocked|under review|not (?:yet )?activ)|\bsending (?:is |has been )?(?:paused|suspended|disabled)|\bsandbox/,
  /\bsender(?:'s)? (?:address|domain|verif)|\b(?:invalid|unknown|bad|unverified|unroute?able) sender|\bsender (?:is )?(?:unknown|invalid|rejected|denied|refused|not (?:allowed|authori[sz]ed))/,
  /\breverse (?:dns|lookup|hostname)|\b(?:ptr|rdns|spf|dkim|dmarc)\b|\b(?:helo|ehlo) command rejected/,
);
/** A provider's last word on a recipient's domain, which it gives whether or not the domain exists. */
export const UNRESOLVED = /\bunable to (?:get mx info|look ?up dns)|\bno mx (?:records? )?(?:found )?for\b/i;
