// The built package in an app's project, which has a copy of drizzle-orm of its own.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { cli, ROOT } from '../support/cli.js';
import { tempFolder } from '../support/services.js';
import { DRIZZLE_APP_OUTPUT } from './example-output.js';

let project: string;
let printed: string;

function node(...args: string[]) {
  return promisify(execFile)(process.execPath, args, { cwd: project, env: {} }).catch(({ stdout, stderr }) => {
    throw new Error(stdout + stderr);
  });
}

function command(env = {}, cwd = project) {
  return cli({ SEGMAIL_APP_DB: `${project}/app.db`, SEGMAIL_DB: `${project}/segmail.db`, ...env }, cwd);
}

function addFile(name, text) {
  writeFileSync(join(project, name), text);
  onTestFinished(() => rmSync(join(project, name)));
}

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), 'segmail-drizzle-'));
  cpSync(`${ROOT}examples/drizzle-app`, project, { recursive: true });
  cpSync(`${ROOT}test/drizzle/typed-rules.ts`, `${project}/typed-rules.ts`);
  writeFileSync(`${project}/package.json`, '{ "type": "module" }');
  mkdirSync(`${project}/node_modules`);
  symlinkSync(ROOT, `${project}/node_modules/segmail`);
  for (const name of ['@types', 'better-sqlite3'])
    symlinkSync(`${ROOT}node_modules/${name}`, `${project}/node_modules/${name}`);
  const drizzle = `${project}/node_modules/drizzle-orm`;
  cpSync(`${ROOT}node_modules/drizzle-orm`, drizzle, {
    recursive: true,
    filter: (path) => !/\.(?:map|cjs|cts)$/.test(path),
  });
  // TypeScript takes two copies of one version for the same.
  writeFileSync(
    `${drizzle}/package.json`,
    JSON.stringify({ ...JSON.parse(readFileSync(`${drizzle}/package.json`, 'utf8')), version: '0.0.1' }),
  );
  await node(`${ROOT}node_modules/typescript/bin/tsc`, '--noCheck');
  printed = (await node('dist/main.js', project)).stdout;
}, 180_000);
afterAll(() => rmSync(project, { recursive: true, force: true }));

test('the compiler takes the example and the right rules, and refuses the wrong ones', async () => {
  await node(`${ROOT}node_modules/typescript/bin/tsc`, '--noEmit');
}, 180_000);

test('in the example, an opt-out in the app stops a planned mail', () => {
  expect(printed).toBe(DRIZZLE_APP_OUTPUT);
});

test('a command reads segmail.config.ts, or the module that SEGMAIL_CONFIG names', async () => {
  for (const segmail of [command(), command({ SEGMAIL_CONFIG: `${project}/dist/segmail.config.js` }, tempFolder())])
    expect(await segmail.json('segment', 'count', '--where', 'attr.seats > 5')).toMatchObject({
      matched: 4,
      sendable: 2,
    });
});

test('having segmail.yaml as well is an error', async () => {
  addFile('segmail.yaml', 'users: {}');
  expect((await command().run('segment', 'count')).stderr).toContain('segmail.yaml and segmail.config.ts each say');
});

const EXAMPLE = readFileSync(`${ROOT}examples/drizzle-app/segmail.config.ts`, 'utf8');

test.each([
  ['other.mjs', 'export const app = {};', 'other.mjs: its default export must be an app'],
  ['other.ts', "import './gone.js';", "other.ts: Cannot find module './gone.js'"],
  [
    'other.mts',
    EXAMPLE.replace('{ isNotNull }', '{ isNotNull, sql }').replace('accounts.seats', 'sql`seets`'),
    "other.mts (users.attributes.seats): the app's database says: no such column: seets",
  ],
])('a mistake in %s is named', async (name, text, message) => {
  addFile(name, text);
  expect((await command({ SEGMAIL_CONFIG: name }).run('segment', 'count')).stderr).toContain(message);
});
