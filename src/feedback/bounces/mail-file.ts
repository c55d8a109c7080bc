import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MAX_MAIL_BYTES, splitMbox } from './mbox.js';

const HEAD_BYTES = 16_384;
const MAIL_HEADER = /^(?:from|to|subject|date|received|return-path|message-id|delivered-to|mime-version) ?:/im;

type Chunks = AsyncIterableIterator<Buffer>;

/** The mails in one file: none if it is not mail. Of a mail over 10 MB, the rest is left unread. */
export async function* mailsInFile(path: string, single: boolean): AsyncGenerator<Buffer> {
  const stream = createReadStream(path);
  try {
    const [bytes, chunks] = await peek(await unzipped(stream[Symbol.asyncIterator]() as Chunks));
    const [head, content] = await peek(decoded(chunks, bytes));
    const start = head.toString('latin1').trimStart();
    const fromLine = /^From (?!:)/.test(start);
    if (!(fromLine || /^[!-9;-~]+ ?:/.test(start)) || !MAIL_HEADER.test(start)) return;
    if (fromLine && !single) yield* splitMbox(asLatin1(content));
    else yield await wholeMail(content);
  } finally {
    stream.destroy();
  }
}

/** The first bytes, and the whole again. A pipe cannot be opened twice. */
async function peek(chunks: Chunks): Promise<[Buffer, Chunks]> {
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): Chunks {
    yield head;
    yield* chunks;
  }
  return [head, whole()];
}

async function unzipped(source: Chunks): Promise<Chunks> {
  const [head, chunks] = await peek(source);
  if (head.toString('hex', 0, 2) !== '1f8b') return chunks;
  // An error reaches the reader through the last stream.
  return pipeline(Readable.from(chunks), createGunzip(), () => undefined)[Symbol.asyncIterator]() as Chunks;
}

/** Undoes what editors and shells do on saving: a byte-order mark, UTF-16, and a lone CR as the line end. */
async function* decoded(chunks: Chunks, head: Buffer): Chunks {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[head.toString('hex', 0, 2)];
  const decoder = encoding === undefined ? undefined : new TextDecoder(encoding);
  let skip = head.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  const loneCr = !head.includes('\n');
  for await (const chunk of chunks) {
    const bytes = decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk.subarray(skip);
    yield loneCr ? Buffer.from(bytes.toString('latin1').replace(/\r(?!\n)/g, '\n'), 'latin1') : bytes;
    skip = 0;
  }
}

async function* asLatin1(chunks: Chunks): AsyncGenerator<string> {
  for await (const chunk of chunks) yield chunk.toString('latin1');
}

async function wholeMail(chunks: Chunks): Promise<Buffer> {
  let mail = '';
  for await (const chunk of asLatin1(chunks)) {
    mail += chunk;
    if (mail.length >= MAX_MAIL_BYTES) break;
  }
  return Buffer.from(mail.slice(0, MAX_MAIL_BYTES).replace(/^\s*(?:From (?!:)[^\n]*\n)?/, ''), 'latin1');
}
