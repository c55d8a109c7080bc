export const MAX_MAIL_BYTES = 10_000_000;

// The time tells a separator from a sentence that begins with "From" and that the writer failed to quote.
const SEPARATOR = /^From (?:-\s*$|.{0,300}\d:\d\d)/;
const HEADER = /^[!-9;-~]{1,100}:/;

/** Splits an mbox into its mails. The chunks are Latin-1, so that a character is a byte. */
export async function* splitMbox(chunks: AsyncIterable<string>): AsyncGenerator<Buffer> {
  let mail = '';
  let separator = '';
  for await (const lines of linesOf(chunks)) {
    for (const line of lines) {
      if (separator && HEADER.test(line)) {
        if (mail.trim()) yield finished(mail);
        mail = separator = '';
      }
      const separates = SEPARATOR.test(line) || (!mail && !separator && line.startsWith('From '));
      if (mail.length < MAX_MAIL_BYTES) mail += separator + (separates ? '' : line.replace(/^>(?=>*From )/, ''));
      separator = separates ? line : '';
    }
  }
  if (mail.trim()) yield finished(mail);
}

function finished(mail: string): Buffer {
  // The last blank line belongs to the mbox.
  return Buffer.from(mail.slice(0, MAX_MAIL_BYTES).replace(/(?<=\n)\r?\n$/, ''), 'latin1');
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<string[]> {
  let rest = '';
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf('\n') + 1;
    if (end > 0) {
      yield (rest + chunk.slice(0, end)).split(/(?<=\n)/);
      rest = '';
    }
    if (rest.length < MAX_MAIL_BYTES) rest += chunk.slice(end);
  }
  if (rest) yield [rest];
}
