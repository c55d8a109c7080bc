import { createPrivateKey, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import DKIM from 'nodemailer/lib/dkim';
import { invalidSetting, type Settings } from '../../settings.js';
import { isRefused, type Connection, type Message, type Transport } from './transport.js';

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

/** The transport, signing each mail first if there is a key. */
export function withDkim(transport: Transport, { dkimKey, dkimSelector, dkimDomain }: Settings): Transport {
  if (!dkimKey && !dkimSelector && !dkimDomain) return transport;
  const privateKey = readKey(dkimKey ?? '');
  if (!dkimSelector || !DNS_NAME.test(dkimSelector))
    throw invalidSetting('SEGMAIL_DKIM_SELECTOR', 'must be the name before ._domainkey in your DNS record.');
  if (dkimDomain && !DNS_NAME.test(dkimDomain))
    throw invalidSetting('SEGMAIL_DKIM_DOMAIN', 'must be a domain in ASCII, such as example.com.');

  async function signed(message: Message): Promise<Message> {
    const domainName = dkimDomain ?? message.from.slice(message.from.lastIndexOf('@') + 1);
    return {
      ...message,
      raw: await buffer(new DKIM({ domainName, keySelector: dkimSelector, privateKey }).sign(message.raw)),
    };
  }
  const signing = (connection: Connection): Connection => ({
    get usable() {
      return connection.usable;
    },
    send: (message, gate) =>
      signed(message).then(
        (ready) => connection.send(ready, gate),
        () => ({ kind: 'our_fault', reply: 'The mail could not be signed with SEGMAIL_DKIM_KEY' }),
      ),
    close: () => connection.close(),
  });
  return {
    name: transport.name,
    connect: () => transport.connect().then((result) => (isRefused(result) ? result : signing(result))),
  };
}
