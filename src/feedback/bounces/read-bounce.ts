import { hash } from 'node:crypto';
import type { Notice } from '../notice.js';
import { readSes } from '../webhooks/ses.js';
import { readComplaint } from './complaint.js';
import { readDeliveryReport } from './delivery-report.js';
import { valueOf } from './fields.js';
import { type Finding, toNotice } from './finding.js';
import { readFreeText } from './free-text.js';
import { isForwardOrReply, isFreeTextBounce, isFromMailSystem, isWordedAsBounce } from './origin.js';
import { type Parts, readParts } from './parts.js';
import { passagesOf } from './passages.js';
import { messageIdOf } from './recipient.js';

/** One notice for each recipient that a bounce or a complaint is about, and none for any other mail. Never throws. */
export async function readBounce(raw: Buffer): Promise<Notice[]> {
  try {
    const parts = await readParts(raw);
    if (isForwardOrReply(parts)) return noticesOf(parts, unprovenFindings(parts));
    if (/@sns\.amazonaws\.com$/i.test(parts.from.address)) return readSes(jsonIn(parts.text));
    const report = await unwrapped(parts);
    return noticesOf(report, findingsOf(report));
  } catch {
    // What cannot be taken apart is no evidence against any address.
    return [];
  }
}

/** SNS can mail the JSON of its webhook, with a footer, and relays break the long line with `!`. */
function jsonIn(text: string): unknown {
  return JSON.parse(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1).replace(/!\n ?|\n/g, ''));
}

/** A gateway may pass a report on inside one that names nobody. */
async function unwrapped(parts: Parts): Promise<Parts> {
  const holdsReport = /^multipart\/report/i.test(valueOf(parts.returnedHeaders, 'content-type'));
  const silent = parts.deliveryStatus === undefined && passagesOf(parts).length === 0;
  return holdsReport && silent && isFromMailSystem(parts) ? readParts(parts.returned) : parts;
}

function findingsOf(parts: Parts): Finding[] {
  const standard = readComplaint(parts) ?? readDeliveryReport(parts.deliveryStatus ?? '', parts);
  if (standard) return standard;
  if (!isFreeTextBounce(parts)) return unprovenFindings(parts);
  // The standard fields also turn up as plain text, and in mails whose MIME structure is broken.
  return (/^final-recipient ?:/im.test(parts.text) && readDeliveryReport(parts.text, parts)) || readFreeText(parts);
}

/** Nothing shows that a machine wrote the mail, so it is recorded and says nothing against the address. */
function unprovenFindings(parts: Parts): Finding[] {
  if (!isWordedAsBounce(parts)) return [];
  return readFreeText(parts).map((finding) =>
    finding.outcome === 'delayed' ? finding : { ...finding, outcome: 'unknown' },
  );
}

function noticesOf(parts: Parts, findings: readonly Finding[]): Notice[] {
  const identity = identityOf(parts);
  const messageId = messageIdOf(parts);
  const notices = new Map<string, Notice>();
  for (const finding of findings) {
    const key = `mail:${hash('sha256', `${identity} ${finding.recipient?.toLowerCase() ?? ''}`).slice(0, 40)}`;
    if (!notices.has(key)) notices.set(key, toNotice(finding, { key, messageId, time: parts.date }));
  }
  return [...notices.values()];
}

/** Leaves out what storing a mail changes: added headers, line ends and the `>` that an mbox puts before `From`. */
function identityOf({ headers, body }: Parts): string {
  const content = [...['message-id', 'date', 'from'].map((name) => valueOf(headers, name)), body].join('|');
  return hash('sha256', content.replace(/[\s>]+/g, '').slice(0, 32_000));
}
