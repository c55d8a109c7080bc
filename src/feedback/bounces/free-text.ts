import { addressesIn, valueOf } from './fields.js';
import type { Finding } from './finding.js';
import type { Parts } from './parts.js';
import { ownWords, passagesOf, sendersBesides } from './passages.js';
import { causeIn } from './reason.js';
import { impliedRecipient } from './recipient.js';

const DELAY_SUBJECT = /^\W{0,3}(?:warning\b|delayed mail|(?:delivery|message) delayed)|\(delay\)/i;
const DELAY_WORDS =
  /\bwarning (?:message )?only|\bonly a (?:temporary|warning)|\bnot yet been delivered|\b(?:has been|is) delayed|\bwill (?:be retried|retry|keep trying|continue (?:to try|to be made|trying))/i;

/** Reads a bounce that was written for people only. */
export function readFreeText(parts: Parts): Finding[] {
  const whole = ownWords(parts);
  // "Warning: user unknown" is no warning of a delay.
  const titledDelay = DELAY_SUBJECT.test(parts.subject) && !/\b(?:user unknown|unknown user)\W*$/i.test(parts.subject);
  const delayed = titledDelay || DELAY_WORDS.test(whole);
  const passages = passagesOf(parts);
  if (passages.length > 0) {
    return passages.map(({ recipient, text }) => {
      const senders = sendersBesides([recipient], parts);
      // Some systems give the reason before the address, which is unambiguous only when there is one address.
      const reason = passages.length === 1 && causeIn({ text, senders }) === 'unknown' ? whole : text;
      const outcome = delayed ? 'delayed' : causeIn({ text: reason, senders });
      return { outcome, recipient, detail: outcome === 'unknown' ? text : reason };
    });
  }
  const failed = addressesIn(valueOf(parts.headers, 'x-failed-recipients'));
  const senders = sendersBesides(failed, parts);
  const outcome = delayed ? 'delayed' : failed.length > 1 ? 'unknown' : causeIn({ text: whole, senders });
  return (failed.length > 0 ? failed : [impliedRecipient(parts)]).map((recipient) => ({
    outcome,
    recipient,
    detail: whole.trim() || parts.subject,
  }));
}
