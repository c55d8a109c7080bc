import { readFileSync, statSync } from 'node:fs';
import { codeOf, messageOf, SegmailError } from './errors.js';

export function cannotRead(path: string, error: unknown): SegmailError {
  const causes: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
  return new SegmailError('not_found', `Cannot read ${path}: ${causes[codeOf(error)] ?? messageOf(error)}.`);
}

/** A small text file in UTF-8, or in UTF-16 with a byte-order mark, with every line end as `\n`. */
export function readTextFile(path: string, maxBytes: number): string {
  let bytes: Buffer;
  try {
    if (statSync(path).size > maxBytes) throw new Error(`it is larger than ${maxBytes / 1_000_000} MB`);
    bytes = readFileSync(path);
  } catch (error) {
    throw cannotRead(path, error);
  }
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  } catch {
    // Reported below.
  }
  throw new SegmailError('invalid_input', `${path} is not UTF-8 text. Save it as UTF-8.`);
}
