import { decodeHTML } from 'entities';

const TRACE_HEADER =
  /^[ >|]{0,4}(?:(?:x-)?received: ?(?:from|by|\()|(?:return-path|dkim-signature|mime-version|arc-seal):|content-type: ?(?:message\/(?:rfc822|global(?!-d))|text\/rfc822))/i;
const ANNOUNCEMENT = new RegExp(
  [
    String.raw`\bcopy of (?:the|your) (?:original )?(?:message|mail|header)`,
    String.raw`\b(?:original|returned|unsent|undelivered) (?:message|mail)(?: headers?| info)?(?: is| as)?(?: follow(?:s|ing))?\W*$`,
    String.raw`\bmessage (?:headers?|text|body) follows?\b`,
  ].join('|'),
  'i',
);
const HEADER_BLOCK = /^from:.*\n(?:to|subject|date|message-id|reply-to):/i;

/** Parts what a report says from the mail that it quotes, whose words must never be taken for a verdict. */
export function splitAtReturnedMail(text: string, attached: boolean): { own: string; quoted: string } {
  const lines = text.split('\n').map((line) => line.slice(0, 1000).replaceAll('\u00a0', ' '));
  // Before any address is named, such words are more often a heading or an introduction.
  const firstAddress = lines.findIndex((line) => line.includes('@'));
  const start = lines.findIndex(
    (line, index) =>
      TRACE_HEADER.test(line) ||
      // Beside an attached mail, a few of its headers only say which mail is meant.
      (!attached && HEADER_BLOCK.test(`${line}\n${lines[index + 1] ?? ''}`)) ||
      (isAnnouncement(line) && (index > firstAddress || startsWithHeader(lines.slice(index + 1, index + 5)))),
  );
  if (start < 0) return { own: lines.join('\n'), quoted: '' };
  const quoted = lines.slice(start).map((line) => line.replace(/^[ >|]{1,4}(?=[\w-]{1,60}:)/, ''));
  return { own: lines.slice(0, start).join('\n'), quoted: quoted.join('\n') };
}

function isAnnouncement(line: string): boolean {
  return line.length < 100 && ANNOUNCEMENT.test(line) && !/\b(?:will|may|can|not)\b/i.test(line);
}

function startsWithHeader(lines: readonly string[]): boolean {
  return /^[\s>|]*(?:from|to|subject|date|message-id|x-[\w-]+):/i.test(lines.join('\n'));
}

/** Enough for a report, and linear in time however the tags nest. */
export function textOfHtml(html: string): string {
  const marked = html
    .replace(/<(style|head)\b[^<>]*>[^<]*/gi, '')
    .replace(/<\/?(?:br|p|div|tr|li|h\d)\b[^<>]*>/gi, '\n');
  return decodeHTML(marked.replace(/<(?![^<>\s@]{1,64}@)[^<>]*>/g, ''));
}
