import { copyFileSync, chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { SENDER } from '../support/installation.js';
import { onPostgres, services, tempFile, tempFolder } from '../support/services.js';
import { CHINOOK, loadChinook } from './load-chinook.js';

const KNOWN = {
  'sum(invoice.total) >= 40': 14,
  'count(invoice, 180d) = 0': 29,
  'attr.city = "São Paulo"': 2,
  'country in (US, CA)': 21,
};

async function initialised(appDb) {
  const segmail = cli({
    SEGMAIL_APP_DB: appDb,
    SEGMAIL_SMTP_URL: 'file:outbox',
    SEGMAIL_FROM: SENDER.from,
    SEGMAIL_PUBLIC_URL: SENDER.publicUrl,
  });
  const result = await segmail.json('init');
  expect(result).toMatchObject({ table: 'Customer', users: 59, events: [{ type: 'invoice' }], warnings: [] });
  expect(result.sample[0]).toEqual({ external_id: '1', email: 'luisg@example.com', name: 'Luís Gonçalves' });
  expect(result.todo.map(({ key }) => key)).toEqual(['verified', 'subscribed']);
  return { ...segmail, todo: result.todo };
}

/** `afterEdit` is the command that makes the copy, where rules read one. */
async function answersAndSends(appDb, afterEdit?: string) {
  const { cwd, json, run, todo } = await initialised(appDb);
  await json('campaign', 'create', tempFile('thanks.md', '---\nsubject: Thank you\n---\nHi {{ user.name }}'));
  const send = ['campaign', 'send', 'thanks', '--where', 'sum(invoice.total) >= 40', '--yes'];
  expect(await run(...send)).toMatchObject({ code: 1, stderr: expect.stringContaining('TODO') });

  const file = join(cwd, 'segmail.yaml');
  const lines = readFileSync(file, 'utf8').split('\n');
  for (const { line } of todo) lines[line - 1] = lines[line - 1].replace('TODO', 'true');
  writeFileSync(file, lines.join('\n'));
  if (afterEdit) await json(afterEdit);

  for (const [rule, users] of Object.entries(KNOWN))
    expect((await json('segment', 'count', '--where', rule, '--as-of', '2026-01-01')).matched, rule).toBe(users);
  expect((await json(...send)).counts.sent).toBe(14);
  expect((await json(...send)).planned).toBe(0);
  expect(readdirSync(join(cwd, 'outbox'))).toHaveLength(14);
}

test('init and two edited lines give the known answers and a send, and leave the SQLite file as it was', async () => {
  // A copy that could be written to, so that it is segmail that leaves it alone.
  const folder = tempFolder();
  const path = join(folder, 'chinook.sqlite');
  copyFileSync(CHINOOK, path);
  chmodSync(path, 0o644);
  await answersAndSends(path);
  expect(readFileSync(path).equals(readFileSync(CHINOOK))).toBe(true);
  expect(readdirSync(folder)).toEqual(['chinook.sqlite']);
});

test.skipIf(!services.postgres)('the same holds in PostgreSQL, whose tables stay as they were', async () => {
  const url = await loadChinook('postgres');
  const contents = () => onPostgres("select md5(schema_to_xml_and_xmlschema('public', true, false, '')::text)", url);
  const before = await contents();
  await answersAndSends(url);
  expect(await contents()).toEqual(before);
});

test.skipIf(!services.mysql)('the same holds in MariaDB, through the copy', async () => {
  await answersAndSends(await loadChinook('mysql'), 'sync');
});
