import { valueOf } from './fields.js';
import type { Parts } from './parts.js';
import { ownWords, passagesOf } from './passages.js';

const DAEMON = /^(?:mail(?:er)?[-_. ]?d(?:a?emon|elivery)|post[-_ ]?master|mdaemon|microsoftexchange)/i;
const DAEMON_NAME = /\bmail(?:er)?[- ](?:daemon|deliver|administrator|system)|^post ?master$|^system administrator$/i;
const ROLE = /^(?:(?:no|do[-_]?not)[-_]?reply|(?:(?:sys|mail)?admin(?:istrator)?|system|bounces?|daemon|mailer)@)/i;
const SERVER_REPLY = /\b5[0-5]\d[ -]#?5\.\d\.\d|(?:<<<|said:) 5\d\d\b/;
const REPLY_SUBJECT =
  /^(?:(?:re|fwd?|aw|wg|sv|tr|rv) ?:|auto(?:matic|mated)?[- ]?(?:reply|response)|out of (?:the )?office)/i;
const BOUNCE_SUBJECT =
  /^[\s[*(]{0,3}(?:\[[\w -]{1,20}\] ?)?(?:undeliver(?:able|ed)|returned mail|failure (?:notice|delivery)|failed (?:delivery|mail|message)|non[- ]?deliver|(?:mail |message )?delivery (?:status|fail|has fail|notification|error|problem|report)|mail (?:system error|failed|failure)|unzustellbar|non remis|non recapitabile|onbestelbaar|no se puede entregar|nicht zustellbar|[ée]chec de (?:la )?(?:remise|distribution)|no entregable|n[aã]o (?:é poss[ií]vel entregar|entregue)|mancata consegna|olevererbart|kan ikke leveres|nie można dostarczyć|не (?:удается доставить|доставлено)|配信不能|送信エラー|未送达|退信|(?:message|e?-?mail) (?:not delivered|undeliver|could not be delivered)|permanent (?:delivery )?failure)/i;
const FAILURE_WORDS =
  /\bundeliver(?:able|ed)|(?:\b(?:can)?not|n't|\bunable|\bfailed)\b.{0,30}\b(?:deliver|reach)|\b(?:message|e?-?mail)\b.{0,80}\b(?:was|has been) (?:\w+ )?(?:rejected|returned|refused)|\bdeliver\w*.{0,60}\b(?:fail|error|problem|delayed)|\berror.{0,40}\bdeliver|\b(?:permanent|fatal)\w* (?:error|fail)|\b(?:unknown user|user unknown|no such user)|\b[45]\d\d[ -]#?[45]\.\d|(?:<<<|said:) 5\d\d\b|\b5[05]\d[ -].{0,80}\b(?:unknown|no such|not found)|nicht zugestellt|pas (?:pu )?être (?:remis|distribué|délivré)|no se (?:pudo|ha podido) entregar|non è stato (?:possibile )?(?:recapit|consegn)|niet (?:worden )?(?:afgeleverd|bezorgd)|не (?:может быть )?доставлено|送信できません|配信できません/is;
const SUCCESS_WORDS =
  /\bsuccessful(?:ly)? (?:deliver|relay)|\b(?:delivered|relayed) successfully|\((?:success|relay)\)/i;
const OPENING =
  /^\W*(?:[^\n]{0,80}\n\W*)?(?:your|the following) (?:message|e?-?mail)\b.{0,200}?(?:not|n't) be delivered|^\W*votre message n.a pas pu/is;
const PERSONAL = /\b(?:I|[Mm]y|[Hh]i|[Hh]ello|[Dd]ear|[Tt]hanks?|wrote)\b|\?\s|^>/m;

export function isFromMailSystem({ from }: Parts): boolean {
  const names = [from.name, from.address.replace(/@.*|"/g, '')];
  return !/\w/.test(from.address) || DAEMON.test(from.address) || names.some((name) => DAEMON_NAME.test(name));
}

/** A person who forwards a report sends its parts along, but not its content type. */
export function isForwardOrReply(parts: Parts): boolean {
  // Some mail systems title their bounce as a reply. No person writes from this address.
  if (/^mailer-daemon@/i.test(parts.from.address)) return false;
  return REPLY_SUBJECT.test(parts.subject) && !/^multipart\/report/i.test(valueOf(parts.headers, 'content-type'));
}

/** Words alone prove nothing, since people quote them. A machine must also have sent the mail. */
export function isFreeTextBounce(parts: Parts): boolean {
  const { headers, subject, text } = parts;
  if (valueOf(headers, 'x-failed-recipients')) return true;
  const saysFailure = FAILURE_WORDS.test(text);
  if (!saysFailure && SUCCESS_WORDS.test(`${subject}\n${text}`)) return false;
  const titled = BOUNCE_SUBJECT.test(subject);
  // In any language, a daemon that names an address and sends the mail back has not delivered it.
  if (/^mailer-daemon@/i.test(parts.from.address) && parts.returned.length > 0 && passagesOf(parts).length > 0)
    return true;
  if (isFromMailSystem(parts) || parts.deliveryStatus !== undefined) return titled || saysFailure;
  // Out-of-office replies have these marks too, so they count only with the subject of a bounce or a server's reply.
  const automatic =
    /^<?(?:mailer-daemon\b.*)?>$/i.test(valueOf(headers, 'return-path')) ||
    /^auto/i.test(valueOf(headers, 'auto-submitted'));
  if (automatic && passagesOf(parts).some((passage) => SERVER_REPLY.test(passage.text))) return true;
  if (ROLE.test(parts.from.address) && !(automatic && titled))
    return saysFailure && (titled || parts.returnedHeaders.length > 0);
  return automatic && titled;
}

/** Some gateways write from an ordinary address. Their mail has a bounce's subject, opening and nothing personal. */
export function isWordedAsBounce(parts: Parts): boolean {
  const title = parts.subject.replace(/^(?:\w{2,3} ?: *)+/, '');
  // A gateway that answers with "Re:" puts its verdict last. A person's reply to a bounce has it first.
  const titled = BOUNCE_SUBJECT.test(title === parts.subject ? title : (/.*:(.*)/.exec(title)?.[1] ?? ''));
  return (
    titled &&
    OPENING.test(parts.text.slice(0, 1000)) &&
    !PERSONAL.test(ownWords(parts)) &&
    (parts.returned.length > 0 || parts.text.includes('@'))
  );
}
