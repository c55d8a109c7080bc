import { anyOf } from './any-of.js';

/** A recipient or a group that takes mail from some senders only. */
export const RESTRICTED = anyOf(
  /\bresolver\.rst\.|\bsendernotauthenticatedfor|\b(?:recipient|user)(?:'s)? preferences|\ballowed.senders list/,
  /\b(?:to|for) (?:th(?:is|e) )?(?:group|distribution list|mailing list|public folder)\b|\bgroup\b.{0,40}\bonly accepts/,
  /\b(?:blocked|blacklisted) by (?:the )?(?:recipient|user)/,
);

export const THROTTLED = anyOf(
  /\btoo (?:quickly|fast|rapidly|frequent)|\bat a rate|\b(?:sending|message|submission|connection|unusual) rate|\brate.?limit/,
  /\btoo many (?:\w+ )?(?:connections|sessions|messages|e?-?mails|requests)\b(?! in)|\bconcurrent connections|\bslow down/,
  /\bgr[ae]y.?list|\bper (?:second|minute)|\bfrequency limit|\btemporary authentication failure/,
);

/** These outweigh any status: some hosts dress a block up as an unknown user. */
export const BLOCKED = anyOf(
  /\bblocked (?:using|by|for|due)|\b(?:black|block|deny).?listed|\blisted (?:at|by|on)\b|\b(?:dnsbl|rbl)\b|\bas spam/,
  /\bloop(?:s|ing|ed)?\b|\bhop count|\btoo many hops/,
);
export const BLOCKLIST_NAME =
  /spamhaus|spamcop|barracudacentral|sorbs\.|dnsbl|\b(?:rbl|surbl|uribl)\b|b(?:la|lo)cklist/i;

export const POLICY = anyOf(
  /spam|\bvirus|\bmalware|\bphish|\b(?:black|block|deny) ?list|\bblocked|\bbanned|\bube\b|\bunsolicited|\breputation/,
  /\bpolic(?:y|ies)|\b(?:to|not|open|no) relay(?:ing)?\b|\brcpthosts|authenticat|\bnot (?:authori[sz]ed|verified)/,
  /\btoo (?:many|large|big)|\bmessage size|\bcontent\b(?!-)|\bheader (?:error|syntax)|\bin (?:\S+ ){0,2}header\b/,
);

/** Says no without saying why. An unknown user is often refused in such words too, so they count last. */
export const DENIED =
  /\bdenied|\bnot (?:allowed|permitted|accept)|\bprohibit|\bforbidden|\bfiltered|\babuse|\bmessage (?:was )?(?:refused|rejected)/i;

// A delivery program that fails gets a status from its exit code, which can be 5.1.1 for a user who exists.
export const LOCAL_FAULT = anyOf(
  /\b(?:couldn't|could not|cannot|can't|unable to) (?:create|write|open|execute)\b|\bpermission denied/,
  /\bcommand (?:died|not found)|\bno such file|\bconfiguration (?:error|problem)/,
);

export const PASSING =
  /\btimed? ?out|\bexpired|\btry (?:again )?later|, try again|\btemporar|\bqueue too long|\bconnection refused|\bservfail/i;
