// Encodes one part of a message. What all users share is encoded once, and only their values for each mail.
import * as quotedPrintable from 'nodemailer/lib/qp';
import type { Body, Pieces } from './slots.js';

// RFC 5322 allows 998 characters to a line. RFC 2045 allows 76, of which one is kept for a soft break.
const MAX_PLAIN_LINE = 998;
const MAX_QUOTED_LINE = 75;

/** Encoded text, with the lengths of its first and last lines. `last` is undefined if it has only one. */
interface Run {
  readonly text: string;
  readonly first: number;
  readonly last: number | undefined;
}

function toRun(text: string): Run {
  const first = text.indexOf('\r');
  return first < 0
    ? { text, first: text.length, last: undefined }
    : { text, first, last: text.length - text.lastIndexOf('\n') - 1 };
}

function withCrlf(text: string): string {
  return text.replace(/\r\n?|\n/g, '\r\n');
}

/** Gives nothing for text that 7bit cannot carry. */
function plainRun(text: string): Run | undefined {
  if (/^[ -~]*$/.test(text)) return toRun(text);
  if (/[^\t\r\n -~]/.test(text) || text.split(/[\r\n]/).some((line) => line.length > MAX_PLAIN_LINE)) return undefined;
  return toRun(withCrlf(text));
}

function quotedRun(text: string): Run {
  if (text.length <= MAX_QUOTED_LINE && /^[!-<>-~]*$/.test(text)) return toRun(text);
  return toRun(quotedPrintable.wrap(quotedPrintable.encode(withCrlf(text)), MAX_QUOTED_LINE));
}

interface Encoded {
  readonly plain: (Run | undefined)[];
  readonly quoted: Run[];
}

const encodedPieces = new WeakMap<Pieces, Encoded>();

function encodedOf(pieces: Pieces): Encoded {
  let encoded = encodedPieces.get(pieces);
  encoded ??= { plain: pieces.fixed.map(plainRun), quoted: pieces.fixed.map(quotedRun) };
  encodedPieces.set(pieces, encoded);
  return encoded;
}

/** Where a line would grow too long, `softBreak` goes in. Without one, nothing is returned. */
function join(
  { pieces, values }: Body,
  fixed: readonly (Run | undefined)[],
  encode: (value: string) => Run | undefined,
  maxLine: number,
  softBreak?: string,
): string | undefined {
  let [text, column] = ['', 0];
  for (let step = 0; step < 2 * fixed.length - 1; step += 1) {
    const run = step % 2 === 0 ? fixed[step / 2] : encode(values[pieces.slots[(step - 1) / 2]!]!);
    if (!run) return undefined;
    if (column + run.first > maxLine) {
      if (softBreak === undefined) return undefined;
      if (column > 0) [text, column] = [text + softBreak, 0];
    }
    text += run.text;
    column = run.last ?? column + run.first;
  }
  return text;
}

/** Plain ASCII is left readable. */
export function bodyPart(type: string, body: Body): string {
  const { plain, quoted } = encodedOf(body.pieces);
  const asIs = join(body, plain, plainRun, MAX_PLAIN_LINE);
  const encoding = asIs === undefined ? 'quoted-printable' : '7bit';
  return (
    `Content-Type: ${type}; charset=utf-8\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n` +
    (asIs ?? join(body, quoted, quotedRun, MAX_QUOTED_LINE, '=\r\n'))
  );
}
