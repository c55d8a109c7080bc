import PostalMime, { type Attachment, type Email } from 'postal-mime';
import { type Field, readFields } from './fields.js';
import { splitAtReturnedMail, textOfHtml } from './own-text.js';

// A report puts its own parts first, so what lies beyond these limits is the returned mail.
const MAX_BYTES = 256 * 1024;
const MAX_TEXT = 64 * 1024;

/** A mail, taken apart into what it says itself and what it returns. */
export interface Parts {
  readonly headers: readonly Field[];
  readonly from: { readonly name: string; readonly address: string };
  readonly subject: string;
  readonly date?: string;
  /** The body as it came, undecoded. */
  readonly body: string;
  /** The text for people, without the returned mail. */
  readonly text: string;
  readonly deliveryStatus?: string;
  readonly feedbackReport?: string;
  /** The returned mail, attached or quoted. Empty if there is none. */
  readonly returned: Buffer;
  readonly returnedHeaders: readonly Field[];
}

export async function readParts(raw: Buffer): Promise<Parts> {
  const source = withPlainStart(raw);
  const email = await PostalMime.parse(Buffer.from(withReturnedMailLabelled(source), 'latin1'), {
    forceRfc822Attachments: true,
    maxNestingDepth: 20,
  });
  const body = source.slice(source.indexOf('\n\n') + 1);
  const returned = contentOf(email, /^(?:message|text)\/(?:rfc822|global)(?:-headers?)?$/);
  const { own, quoted } = splitAtReturnedMail(tidyLines(textOf(email, body)), returned !== undefined);
  const status = contentOf(email, /^message\/(?:global-)?delivery-status$/);
  const feedback = contentOf(email, /^message\/feedback-report$/);
  return {
    headers: email.headers.map(({ key, value }) => [key, value.slice(0, 4000)]),
    from: { name: email.from?.name.slice(0, 200) ?? '', address: email.from?.address?.slice(0, 300) ?? '' },
    subject: email.subject?.slice(0, 300).trim() ?? '',
    date: email.date,
    body,
    text: own,
    deliveryStatus: status && tidyLines(status.toString()),
    feedbackReport: feedback && tidyLines(feedback.toString()),
    returned: returned ?? Buffer.from(quoted),
    returnedHeaders: headersIn(returned ? tidyLines(returned.toString()) : quoted),
  };
}

function withPlainStart(raw: Buffer): string {
  return raw
    .toString('latin1', 0, MAX_BYTES)
    .replace(/\r\r?\n?/g, '\n')
    .replace(/^(?:\xef\xbb\xbf)?\s*(?:From (?!:).*\n)?/, '');
}

/** Some servers paste the returned mail right after a boundary, where its body would pass for the report's text. */
function withReturnedMailLabelled(source: string): string {
  return source.replace(/^(--\S{1,100}\n)(?=(?:received|return-path):)/gim, '$1Content-Type: message/rfc822\n\n');
}

function tidyLines(text: string): string {
  return text.slice(0, MAX_TEXT).replace(/\r\n?/g, '\n');
}

function textOf(email: Email, body: string): string {
  if (email.text?.trim()) return email.text;
  if (email.html) return textOfHtml(email.html);
  const attached = contentOf(email, /^text\/plain$/);
  if (attached) return attached.toString();
  // A mail that declares a boundary and never uses it has no parts at all.
  return email.attachments.length === 0 ? Buffer.from(body, 'latin1').toString() : '';
}

function contentOf(email: Email, type: RegExp): Buffer | undefined {
  const part: Attachment | undefined = email.attachments.find(({ mimeType }) => type.test(mimeType));
  return part && Buffer.from(part.content as ArrayBuffer);
}

/** The first block of mail headers, which an announcement or the headers of a MIME part may precede. */
function headersIn(text: string): Field[] {
  const block = text.split('\n\n').find((lines) => /^(?:received|from|to|message-id):/im.test(lines));
  return readFields(block ?? '');
}
