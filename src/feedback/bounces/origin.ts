import { valueOf } from './fields.js';
import type { Parts } from './parts.js';

const DAEMON = /^(?:mail(?:er)?[-_. ]?d(?:a?emon|elivery)|post[-_ ]?master|mdaemon|microsoftexchange)/i;
const DAEMON_NAME = /\bmail(?:er)?[- ](?:daemon|deliver|administrator|system)|^post ?master$|^system administrator$/i;
const NO_REPLY = /^(?:no|do[-_]?not)[-_]?reply/i;
const REPLY_SUBJECT =
  /^(?:(?:re|fwd?|aw|wg|sv|tr|rv) ?:|auto(?:matic|mated)?[- ]?(?:reply|response)|out of (?:the )?office)/i;
const BOUNCE_SUBJECT =
  /^\W{0,3}(?:undeliver(?:able|ed)|returned mail|failure (?:notice|delivery)|failed delivery|non[- ]?deliver|(?:mail |message )?delivery (?:status|fail|has fail|notification|error|problem|report)|mail (?:system error|failed|failure)|unzustellbar|non remis|non recapitabile|onbestelbaar|no se puede entregar)/i;
const FAILURE_WORDS =
  /\bundeliver(?:able|ed)|(?:\bnot|n't|\bunable|\bfailed)\b.{0,30}\b(?:deliver|reach)|\bdeliver\w*.{0,60}\b(?:fail|error|problem|delayed)|\berror.{0,40}\bdeliver|\b(?:permanent|fatal)\w* (?:error|fail)|\b(?:unknown user|user unknown)|\b[45]\d\d[ -]#?[45]\.\d|(?:<<<|said:) 5\d\d\b|送信できません|配信できません/is;
const SUCCESS_WORDS =
  /\bsuccessful(?:ly)? (?:deliver|relay)|\b(?:delivered|relayed) successfully|\((?:success|relay)\)/i;

export function isFromMailSystem({ from }: Parts): boolean {
  return !/\w/.test(from.address) || DAEMON.test(from.address) || DAEMON_NAME.test(from.name);
}

/** A person who forwards a report sends its parts along, but not its content type. */
export function isForwardOrReply(parts: Parts): boolean {
  return REPLY_SUBJECT.test(parts.subject) && !/^multipart\/report/i.test(valueOf(parts.headers, 'content-type'));
}

/** Words alone prove nothing, since people quote them. A machine must also have sent the mail. */
export function isFreeTextBounce(parts: Parts): boolean {
  const { headers, subject, text } = parts;
  if (valueOf(headers, 'x-failed-recipients')) return true;
  const saysFailure = FAILURE_WORDS.test(text);
  if (!saysFailure && SUCCESS_WORDS.test(`${subject}\n${text}`)) return false;
  const titled = BOUNCE_SUBJECT.test(subject);
  if (isFromMailSystem(parts) || parts.deliveryStatus !== undefined) return titled || saysFailure;
  // Out-of-office replies have these marks too, so they count only with the subject of a bounce.
  const automatic =
    /^<?(?:mailer-daemon\b.*)?>$/i.test(valueOf(headers, 'return-path')) ||
    /^auto/i.test(valueOf(headers, 'auto-submitted'));
  if (NO_REPLY.test(parts.from.address)) return saysFailure && (titled || parts.returnedHeaders.length > 0);
  return automatic && titled;
}
