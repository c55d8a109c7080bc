import { createPrivateKey, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import DKIM from 'nodemailer/lib/dkim';
import { invalidSetting, type Settings } from '../../settings.js';
import type { Message } from './transport.js';

const MIN_KEY_BITS = 1_024;
const DNS_NAME = /^[\w-]+(?:\.[\w-]+)*$/;

/** nodemailer sends a mail unsigned, and says nothing, if it cannot use the key. So that is found out first. */
function readKey(setting: string): KeyObject {
  try {
    const key = createPrivateKey(setting.startsWith('-----') ? setting : readFileSync(setting));
    if (key.asymmetricKeyType === 'rsa' && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= MIN_KEY_BITS) return key;
  } catch {
    // The cause could quote the key.
  }
  throw invalidSetting(
    'SEGMAIL_DKIM_KEY',
    'must be the path of a readable RSA private key in PEM form, with no passphrase.',
  );
}

/** Gives a mail's content with its signature. */
export type Signer = (message: Pick<Message, 'from' | 'raw'>) => Promise<Buffer>;

/** Undefined if mail is not to be signed. */
export function dkimSigner({ dkimKey, dkimSelector, dkimDomain }: Settings): Signer | undefined {
  if (!dkimKey && !dkimSelector && !dkimDomain) return undefined;
  const privateKey = readKey(dkimKey ?? '');
  if (!dkimSelector || !DNS_NAME.test(dkimSelector))
    throw invalidSetting('SEGMAIL_DKIM_SELECTOR', 'must be the name before ._domainkey in your DNS record.');
  if (dkimDomain && !DNS_NAME.test(dkimDomain))
    throw invalidSetting('SEGMAIL_DKIM_DOMAIN', 'must be a domain in ASCII, such as example.com.');

  return async ({ from, raw }) => {
    const domainName = dkimDomain ?? from.slice(from.lastIndexOf('@') + 1);
    return buffer(new DKIM({ domainName, keySelector: dkimSelector, privateKey }).sign(raw));
  };
}
