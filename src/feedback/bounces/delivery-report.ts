import { addressesIn, type Field, readFields, valueOf } from './fields.js';
import type { Finding } from './finding.js';
import type { Parts } from './parts.js';
import { ownWords, passagesOf, sendersBesides } from './passages.js';
import { causeIn } from './reason.js';
import { impliedRecipient } from './recipient.js';

const RECIPIENT_FIELDS = new Set(['original-recipient', 'final-recipient', 'action', 'status', 'diagnostic-code']);
const SUCCESS = /^(?:deliver(?:ed|able)|relayed|expanded|success)/i;

/** Reads the fields of RFC 3464 and RFC 6533. Undefined if they describe no recipient, and empty if none failed. */
export function readDeliveryReport(report: string, parts: Parts): Finding[] | undefined {
  const groups = groupsOf(report);
  if (groups.length === 0) return undefined;
  const passages = passagesOf(parts);
  const whole = groups.length === 1 ? ownWords(parts) : '';
  return groups.filter(isFailure).map((fields) => {
    // The original recipient is the address that we sent to. The final one may be where it forwards.
    const named = ['original-recipient', 'final-recipient'].flatMap((name) => addressesIn(unescaped(fields, name)));
    const recipient = named[0] ?? (groups.length === 1 ? impliedRecipient(parts) : undefined);
    const status = valueOf(fields, 'status');
    const reply = valueOf(fields, 'diagnostic-code').replace(/^[\w-]{1,40} ?; */, '');
    const passage = passages.find((candidate) => named.includes(candidate.recipient))?.text ?? whole;
    // Without the server's reply, the status is often a bare 5.0.0 and the reason is in the text for people.
    const words = /\p{L}{3}/u.test(reply) ? reply : `${reply} ${passage.trim() || status}`;
    const code = status.split(/[\s(]/)[0] ?? '';
    const evidence = { reply, status: code, text: passage, senders: sendersBesides(named, parts) };
    return {
      outcome: /^delay/i.test(valueOf(fields, 'action')) ? 'delayed' : causeIn(evidence),
      recipient,
      detail: words.includes(code) ? words : `${code} ${words}`,
    };
  });
}

/** Some servers leave out the blank line between recipients, so a repeated field starts the next one too. */
function groupsOf(report: string): Field[][] {
  const groups: Field[][] = [];
  for (const block of report.split(/\n[ \t]*\n/)) {
    // Others put a blank line within the fields of one recipient.
    let group =
      valueOf(groups.at(-1) ?? [], 'action') && /^(?:final|original)-recipient/im.test(block)
        ? undefined
        : groups.at(-1);
    for (const field of readFields(block).filter(([name]) => RECIPIENT_FIELDS.has(name))) {
      if (!group || group.some(([name]) => name === field[0])) groups.push((group = []));
      group.push(field);
    }
  }
  return groups.filter((group) => ['action', 'status', 'diagnostic-code'].some((name) => valueOf(group, name)));
}

function isFailure(fields: readonly Field[]): boolean {
  return !SUCCESS.test(valueOf(fields, 'action')) && !valueOf(fields, 'status').startsWith('2');
}

/** RFC 6533 writes a character outside ASCII as `\x{E9}`. */
function unescaped(fields: readonly Field[], name: string): string {
  return valueOf(fields, name).replace(/\\x\{([\da-f]{2,5})\}/gi, (_, hex: string) =>
    String.fromCodePoint(parseInt(hex, 16)),
  );
}
