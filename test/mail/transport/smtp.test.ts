import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { probe } from '../../../src/mail/transport/open-transport.js';
import { classifyReply } from '../../../src/mail/transport/smtp-replies.js';
import { smtpTransport } from '../../../src/mail/transport/smtp-transport.js';
import { parseSmtpUrl } from '../../../src/mail/transport/smtp-url.js';
import { startRelay } from '../../support/relay.js';
import { services, tempFolder } from '../../support/services.js';

test.each([
  ['recipient', '550 5.1.1 <sender@example.com>: Recipient address rejected: User unknown', 'bad_address'],
  ['recipient', '550 No such user here', 'bad_address'],
  ['recipient', '550 5.1.1 <shop@example.com>: Sender address rejected: User unknown', 'our_fault'],
  ['recipient', '554 5.7.1 Relay access denied', 'our_fault'],
  ['data', '554 Message rejected: Email address is not verified.', 'our_fault'],
  ['recipient', '452 4.2.2 Mailbox full', 'deferred'],
  ['recipient', '454 4.7.0 Try later', 'busy'],
  ['recipient', '550 Requested action not taken', 'policy'],
] as const)('at %s, "%s" is read as %s', (stage, reply, kind) => {
  expect(classifyReply(stage, reply)).toBe(kind);
});

test.each([
  ['smtp://me:secret@relay.example', true],
  ['smtp://me:secret@127.0.0.1.example', true],
  ['smtp://me:secret@relay.example?tls=off', false],
  ['smtp://me:secret@localhost', false],
])('%s insists on TLS before the login: %s', (url, required) => {
  expect(parseSmtpUrl(url).options.requireTLS).toBe(required);
});

test('a relay that offers no STARTTLS never sees the login when TLS is required', async () => {
  const logins: unknown[] = [];
  const relay = await startRelay(undefined, {
    onAuth: (login, _, done) => (logins.push(login), done(null, { user: 1 })),
  });
  expect(await probe(smtpTransport(`smtp://me:secret@127.0.0.1:${relay.port}?tls=required`))).toMatchObject({
    kind: 'our_fault',
  });
  expect(logins).toEqual([]);
});

describe.skipIf(!services.openssl)('TLS', () => {
  test.each([
    ['smtps', true],
    ['smtp', false],
  ])('over %s the certificate is verified, and the login goes encrypted', async (scheme, secure) => {
    const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(tempFolder(), name));
    const subject = ['-subj', '/CN=relay', '-addext', 'subjectAltName=IP:127.0.0.1'];
    const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', key];
    execFileSync(services.openssl!, ['req', '-x509', ...newKey, '-out', cert, ...subject], { stdio: 'ignore' });
    const logins: unknown[] = [];
    const onAuth = ({ password }, session, done) => (logins.push([password, session.secure]), done(null, { user: 1 }));
    const relay = await startRelay(undefined, {
      secure,
      disabledCommands: [],
      key: readFileSync(key),
      cert: readFileSync(cert),
      onAuth,
    });
    const url = `${scheme}://me:p%40ss@127.0.0.1:${relay.port}`;

    expect(await probe(smtpTransport(`${url}?tls=required`))).toMatchObject({
      kind: 'our_fault',
      reply: expect.stringContaining('self-signed'),
    });
    expect(logins).toEqual([]);
    expect(await probe(smtpTransport(`${url}?ca=${cert}`))).toBeUndefined();
    expect(logins).toEqual([['p@ss', true]]);
  });
});
