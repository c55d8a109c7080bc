import { expect, onTestFinished, test } from 'vitest';
import { imported } from '../../../src/cli/views/imports.js';
import { cli } from '../../support/cli.js';
import { holdByImport } from '../../support/holds.js';
import { ALL, csvFile, emails, people, readyToSend } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const USERS = people(4, (index) => ({ n: index }));
const [U0, U1, U2, U3] = emails(USERS);

onEachDatabase('releasing users', (kind) => {
  async function ready() {
    const installed = await readyToSend(kind, USERS);
    const excluded = () =>
      Promise.all(USERS.map(async ({ email }) => (await installed.segmail.users.show(email)).excluded));
    return { ...installed, ...cli(installed.env), excluded, hold: holdByImport.bind(null, installed.settings.db) };
  }

  test('lifts holds, and never an unsubscribe or a suppression', async () => {
    const { segmail, relay, hold, json } = await ready();
    await hold([U0, U1, U2]);
    await segmail.users.unsubscribe(U0);
    await segmail.suppressions.add(U1);
    expect(await json('users', 'release', '--yes')).toEqual({ released: 3, dryRun: false, warnings: [] });
    await segmail.campaigns.send('news', 'email is set');
    expect(relay.recipients()).toEqual([U2, U3]);
  });

  test('needs --yes off a terminal, unless it is a dry run or nobody is held', async () => {
    const { hold, run, excluded } = await ready();
    expect(await run('users', 'release')).toMatchObject({ code: 0, stdout: 'There is nobody to release.\n' });
    await hold([U0, U1]);
    expect(await run('users', 'release')).toMatchObject({ code: 2, stderr: expect.stringMatching(/2 held.*--yes/s) });
    expect((await run('users', 'release', '--dry-run')).stdout).toContain('would release 2 held users');
    expect((await run('users', 'release', 'all', '--where', 'attr.n > 0', '-y')).stdout).toBe(
      'Released 1 held user.\n',
    );
    expect(await excluded()).toEqual(['consent_unclear', null, null, null]);
  });

  test('of one import spares those whom something else holds', async () => {
    const { segmail, hold, json, excluded } = await ready();
    const first = await hold([U0, U1, U2]);
    await segmail.users.release('attr.n = 2');
    await hold([U1, U2], 'blocked');
    expect(await json('users', 'release', '--import', String(first), '--yes')).toMatchObject({
      released: 1,
      warnings: [expect.stringContaining('1 user stays held')],
    });
    expect(await excluded()).toEqual([null, 'consent_unclear', 'consent_unclear', null]);
    expect((await segmail.users.release({}, { import: await hold([U2], 'blocked') })).released).toBe(1);
  });

  test('lasts when the same value comes again, but not when another does', async () => {
    const { segmail, hold, excluded } = await ready();
    await hold([U0, U1]);
    await segmail.users.release();
    await hold([U0]);
    await hold([U1], 'blocked');
    expect(await excluded()).toEqual([null, 'consent_unclear', null, null]);
  });
});

test('a hold is put in plain words wherever it shows', async () => {
  const { segmail, env, settings } = await readyToSend('sqlite', USERS);
  await segmail.campaigns.send('news', ALL, { wait: false });
  await holdByImport(settings.db, [U0]);
  await segmail.campaigns.resume('news');
  for (const args of [
    ['segment', 'count', 'all'],
    ['segment', 'preview', 'all'],
    ['segment', 'explain', U0, '--segment', 'all'],
    ['campaign', 'send', 'news', '--segment', 'all', '--dry-run'],
    ['campaign', 'recipients', 'news'],
    ['users', 'show', U0],
    ['doctor'],
  ]) {
    const { stdout } = await cli(env).run(...args);
    expect(stdout, args.join(' ')).toMatch(/consent (?:is )?unclear/);
    expect(stdout).not.toContain('consent_unclear');
  }
  const { url, close } = await segmail.dashboard({ port: 0 });
  onTestFinished(close);
  const pages = ['/segments/all', `/users?email=${U0}`].map(async (path) => (await fetch(url + path)).text());
  for (const page of await Promise.all(pages)) expect(page).toContain('consent unclear (held)');
  expect(await pages[1]).toContain('crm.csv (import 2)');
  await expect(segmail.users.resubscribe(U0)).rejects.toThrow('users release');
});

test("an import's summary counts the held, in a dry run too", async () => {
  const { segmail } = await readyToSend('sqlite', USERS);
  const [real, dry] = [
    await segmail.users.import(csvFile(USERS)),
    await segmail.users.import(csvFile(USERS), { dryRun: true }),
  ];
  expect(imported(real) + imported(dry)).not.toContain('held');
  expect(imported({ ...real, held: 1 })).toContain('This is import 2. 1 user is held');
  expect(imported({ ...dry, held: 2 })).toContain('2 users would be held');
});
