import addressparser from 'nodemailer/lib/addressparser';
import { normalizeAddress } from '../address.js';

export interface Mailbox {
  readonly address: string;
  readonly name?: string | null;
}

/** Reads `Shop <hello@example.com>` or a bare address. */
export function parseMailbox(text: string): Mailbox | undefined {
  const [mailbox, another] = /[\r\n]/.test(text) ? [] : addressparser(text, { flatten: true });
  if (!mailbox?.address || another) return undefined;
  const address = /^[\w.+-]+@localhost$/.test(mailbox.address) ? mailbox.address : normalizeAddress(mailbox.address);
  return address === undefined ? undefined : { address, name: mailbox.name };
}
