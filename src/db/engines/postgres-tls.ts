// What a PostgreSQL URL asks of TLS. To node-postgres every `sslmode` but `disable` means verify-full, and to psql
// most mean less. So the certificate is verified first, and psql's meaning comes second, with a warning.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { codeOf } from '../../errors.js';
import { isLoopback } from '../../urls.js';

/** One way to connect. */
export interface Attempt {
  readonly ssl: ConnectionOptions | false;
  /** How it falls short of verify-full, unless the URL has chosen that for good. */
  readonly shortfall?: string;
}

export const TLS_PARAMETERS = /^(?:ssl\w*|uselibpqcompat)$/;

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];
const SWITCHES: Record<string, string> = { true: 'require', 1: 'require', false: 'disable', 0: 'disable' };
const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];
const CLEAR: Attempt = { ssl: false };

function readFile(parameter: string, path: string | null | undefined): Buffer | undefined {
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new Error(`the file ${path} of ${parameter} cannot be read (${codeOf(error)}).`, { cause: error });
  }
}

function modeOf(query: URLSearchParams, root: string | undefined): string | undefined {
  const ssl = query.get('ssl');
  const mode = query.get('sslmode') || (ssl && (SWITCHES[ssl] ?? ssl)) || process.env.PGSSLMODE || undefined;
  if (mode !== undefined && !MODES.includes(mode))
    throw new Error('sslmode must be disable, allow, prefer, require, verify-ca or verify-full.');
  if (root === 'system') {
    if (mode === undefined || mode === 'verify-full') return 'verify-full';
    // Anyone can get a certificate from those authorities, so only the name in it proves anything.
    if (query.has('sslrootcert')) throw new Error(`sslrootcert=system needs sslmode=verify-full, not ${mode}.`);
  }
  if (mode !== undefined) return mode;
  if (query.get('sslnegotiation') === 'direct') return 'require';
  return ['sslrootcert', 'sslcert', 'sslkey'].some((name) => query.get(name)) ? 'prefer' : undefined;
}

/** The file of authorities that counts where the URL has no `sslrootcert`, or has `system`. */
function usualRoot(query: URLSearchParams, root: string | undefined): string | undefined {
  if (root === 'system') return [process.env.SSL_CERT_FILE ?? '', ...SYSTEM_BUNDLES].find(existsSync);
  // To Prisma, a certificate with no key is the authority's.
  const prismas = query.get('sslkey') ? null : query.get('sslcert');
  return [prismas ?? '', root ?? '', join(homedir(), '.postgresql', 'root.crt')].find(existsSync);
}

/** In the order in which they are tried. */
export function tlsAttempts(query: URLSearchParams, host: string): Attempt[] {
  const root = query.get('sslrootcert') || process.env.PGSSLROOTCERT || undefined;
  const mode = modeOf(query, root);
  if (mode === 'disable' || host.startsWith('/')) return [CLEAR];
  const key = readFile('sslkey', query.get('sslkey'));
  const identity: ConnectionOptions = {
    key,
    cert: key && readFile('sslcert', query.get('sslcert')),
    pfx: readFile('sslidentity', query.get('sslidentity')),
    passphrase: query.get('sslpassword') ?? undefined,
  };
  const unverified: Attempt = { ssl: { ...identity, rejectUnauthorized: false } };
  // As psql, except that on this machine TLS would only cost time.
  if (mode === undefined) return isLoopback(host) ? [CLEAR, unverified] : [unverified, CLEAR];
  if (mode === 'no-verify') return [unverified];

  const isNamed = root !== 'system' && Boolean(query.get('sslrootcert'));
  const ca = readFile('sslrootcert', isNamed ? root : usualRoot(query, root));
  const verified: Attempt[] = [...(isNamed ? [] : [{ ssl: identity }]), ...(ca ? [{ ssl: { ...identity, ca } }] : [])];
  const isChosen = query.get('uselibpqcompat') === 'true';
  // The driver cannot insist on channel binding, so only the certificate can stand in for it.
  const isStrict = query.get('sslaccept') === 'strict' || query.get('channel_binding') === 'require';
  if (mode === 'verify-full' || root === 'system' || (mode === 'verify-ca' && !ca) || (isStrict && !isChosen))
    return verified;

  const encrypted: Attempt = ca ? { ssl: { ...identity, ca, checkServerIdentity: () => undefined } } : unverified;
  const mayBeClear = mode === 'allow' || mode === 'prefer';
  if (isChosen) return mode === 'allow' ? [CLEAR, encrypted] : mayBeClear ? [encrypted, CLEAR] : [encrypted];
  const unchecked = ca ? "the name in the server's certificate" : "the server's certificate";
  return [
    ...verified,
    { ...encrypted, shortfall: `is encrypted, but ${unchecked} is not verified` },
    ...(mayBeClear ? [{ ...CLEAR, shortfall: 'is not encrypted' }] : []),
  ];
}
