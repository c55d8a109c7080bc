import { addressesIn, readFields, soleRecipient, valueOf, valuesOf } from './fields.js';
import type { Finding } from './finding.js';
import type { Parts } from './parts.js';

/** The other feedback types all mean that the recipient did not want the mail. */
export function isComplaint(feedbackType: string): boolean {
  return !/^(?:auth-failure|not-spam|dkim)/i.test(feedbackType);
}

/** Reads a feedback report (RFC 5965) or Outlook.com's own form of one. Undefined if the mail is neither. */
export function readComplaint(parts: Parts): Finding[] | undefined {
  const declared = /feedback-report/i.test(valueOf(parts.headers, 'content-type'));
  const report = parts.feedbackReport ?? (declared ? parts.text : undefined);
  const marked = valuesOf(parts.returnedHeaders, 'x-hmxmroriginalrecipient');
  if (report === undefined && !(marked.length > 0 && /complaint/i.test(parts.subject))) return undefined;

  const fields = readFields(report ?? '');
  const type = valueOf(fields, 'feedback-type') || 'abuse';
  if (!isComplaint(type)) return [];
  const named = [...valuesOf(fields, 'original-rcpt-to'), ...valuesOf(fields, 'removal-recipient'), ...marked];
  const recipients = addressesIn(named.join(' '));
  const agent = valueOf(fields, 'user-agent') || parts.from.address;
  return (recipients.length > 0 ? recipients : [soleRecipient(parts.returnedHeaders)]).map((recipient) => ({
    outcome: 'complaint',
    recipient: /^(?:redacted|undisclosed)/i.test(recipient ?? '') ? undefined : recipient,
    detail: `${type}${agent && `, reported by ${agent}`}`,
  }));
}
