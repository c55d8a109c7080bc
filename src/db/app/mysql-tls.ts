// Each MySQL client has its own way to ask for TLS in a URL. mysql2 knows one, and connects in clear for the others.
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { SslOptions } from 'mysql2';

/** From the weakest to the strictest. `verified` checks the host's name too, if the URL has a name. */
const LEVELS = ['clear', 'encrypted', 'ca', 'verified', 'identity'] as const;
type Level = (typeof LEVELS)[number];

// "Preferred" would fall back to clear text without a word, so it counts as required.
const MODES: Record<string, Level> = {
  ...{ disabled: 'clear', disable: 'clear', none: 'clear', preferred: 'encrypted', prefer: 'encrypted' },
  ...{ required: 'encrypted', require: 'encrypted', trust: 'encrypted', skipverify: 'encrypted' },
  ...{ noverify: 'encrypted', verifyca: 'ca', verifyidentity: 'identity', verifyfull: 'identity' },
};
const switchTo = (on: Level): Record<string, Level> => ({ true: on, 1: on, false: 'clear', 0: 'clear' });

const OPTIONS: Record<string, Record<string, Level>> = {
  sslmode: MODES,
  ssl: { ...MODES, ...switchTo('verified') },
  tls: { ...MODES, ...switchTo('verified') },
  sslaccept: { strict: 'verified', acceptinvalidcerts: 'encrypted' },
  usessl: switchTo('encrypted'),
  requiressl: switchTo('encrypted'),
  verifyservercertificate: switchTo('ca'),
  sslverifycert: switchTo('ca'),
  sslverifyservercert: switchTo('verified'),
  sslverifyidentity: switchTo('identity'),
};
const FILES = ['sslca', 'sslrootcert', 'sslcert', 'sslkey'];

function squash(text: string): string {
  return text.toLowerCase().replace(/[-_]/g, '');
}

function levelOf(key: string, value: string): Level {
  const [name, word] = [squash(key), squash(value)];
  if (Object.hasOwn(OPTIONS, name) && Object.hasOwn(OPTIONS[name]!, word)) return OPTIONS[name]![word]!;
  throw new Error(
    `the URL's option ${key} is not understood. Use ssl-mode=REQUIRED, VERIFY_CA, VERIFY_IDENTITY or DISABLED, and ssl-ca=FILE.`,
  );
}

/** The URL without its options for TLS, and what mysql2 needs to honour them. */
export function splitTls(location: string): { uri: string; ssl?: SslOptions } {
  const url = new URL(location);
  const asked: Level[] = [];
  const files: Record<string, Buffer> = {};
  for (const [key, value] of new URL(location).searchParams) {
    const isDriversOwn = key === 'ssl' && /^(?:\s*\{|Amazon RDS$)/.test(value);
    if (isDriversOwn || !/^(?:ssl|tls)|ssl$|^verifyservercertificate$/.test(squash(key))) continue;
    if (FILES.includes(squash(key))) files[squash(key)] = readFileSync(value);
    else asked.push(levelOf(key, value));
    url.searchParams.delete(key);
  }

  // To Prisma, a certificate with no key is the authority's.
  const { sslkey: key, sslcert, sslca, sslrootcert } = files;
  const [ca, cert] = [sslca ?? sslrootcert ?? (key ? undefined : sslcert), key && sslcert];
  if (ca ?? key) asked.push(ca ? 'ca' : 'encrypted');
  const level = LEVELS.findLast((each) => asked.includes(each)) ?? 'clear';
  if (level === 'clear' || (url.searchParams.has('ssl') && level === 'encrypted')) return { uri: url.href };

  // mysql2 would check the certificate of any numeric address against the name "localhost".
  const hasName = isIP(url.hostname.replace(/^\[|\]$/g, '')) === 0;
  if (level === 'identity' && !hasName)
    throw new Error("the server's identity can be checked only by its name. Put that in the URL, or use VERIFY_CA.");
  const verifyIdentity = hasName && (level === 'verified' || level === 'identity');
  return { uri: url.href, ssl: { ca, cert, key, rejectUnauthorized: level !== 'encrypted', verifyIdentity } };
}
