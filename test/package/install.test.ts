// Installs segmail as a user does, from the npm registry that this machine is set up for.
import { execFile } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { RENEWAL_OUTPUT } from '../docs/renewal-output.js';
import { DRIZZLE_APP_OUTPUT } from '../drizzle/example-output.js';
import { ROOT } from '../support/cli.js';
import { tempFolder } from '../support/services.js';

const versionOf = (name) => JSON.parse(readFileSync(`${ROOT}node_modules/${name}/package.json`, 'utf8')).version;
const installedVersion = (name) => `${name}@${versionOf(name)}`;

// `npm run` tells its children which project they are in, and these are in another.
const inherited = Object.entries(process.env).filter(([name]) => !/^(?:SEGMAIL_|npm_config_local_prefix)/.test(name));

async function run(cwd: string, command: string, ...args: string[]) {
  const options = { cwd, env: Object.fromEntries(inherited), maxBuffer: 50_000_000 };
  const { stdout } = await promisify(execFile)(command, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** The files that a commit of the working tree would hold, so that neither dist/ nor a stale commit is tested. */
async function repository() {
  const folder = tempFolder();
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name && name !== 'node_modules' && existsSync(ROOT + name)))
    cpSync(ROOT + file, join(folder, file));
  const git = (...args: string[]) =>
    run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
  await git('init', '--quiet');
  await git('add', '.');
  await git('commit', '--quiet', '--no-gpg-sign', '--message', 'test');
  return `git+file://${folder}`;
}

/** Compiling SQLite takes minutes and tests nothing of ours, so its install script is offered this tree's binary. */
async function prebuilds() {
  const folder = tempFolder();
  const { versions, platform, arch } = process;
  const name = `better-sqlite3-v${versionOf('better-sqlite3')}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  await run(
    `${ROOT}node_modules/better-sqlite3`,
    'tar',
    '-czf',
    join(folder, name),
    'build/Release/better_sqlite3.node',
  );
  return folder;
}

async function tarball() {
  const folder = tempFolder();
  await run(ROOT, 'npm', 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]);
}

test.each([
  ['npm pack', tarball],
  ['a git URL', repository],
])('the package from %s runs the demo, and type-checks and runs the examples', async (_, source) => {
  const project = tempFolder();
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  const pinned = ['typescript', '@types/node', 'better-sqlite3', 'drizzle-orm'].map(installedVersion);
  const install = ['install', '--no-audit', '--no-fund', '--prefer-offline', await source(), ...pinned];
  await run(project, 'env', `npm_config_better_sqlite3_local_prebuilds=${await prebuilds()}`, 'npm', ...install);

  const demo = JSON.parse(await run(project, join(project, 'node_modules/.bin/segmail'), 'demo', '--json'));
  expect(demo).toMatchObject({ users: 10_000, status: { state: 'finished', counts: { skipped: 1 } } });
  expect(readdirSync(join(project, 'segmail-demo/outbox'))).toHaveLength(demo.dryRun.sendable - 1);

  for (const name of ['renewal.ts', 'tsconfig.json'])
    copyFileSync(join(project, 'node_modules/segmail/examples/library', name), join(project, name));
  await run(project, join(project, 'node_modules/.bin/tsc'));
  expect(await run(project, process.execPath, 'dist/renewal.js')).toBe(RENEWAL_OUTPUT);

  const app = join(project, 'drizzle-app');
  cpSync(join(project, 'node_modules/segmail/examples/drizzle-app'), app, { recursive: true });
  await run(app, join(project, 'node_modules/.bin/tsc'));
  expect(await run(app, process.execPath, 'dist/main.js', app)).toBe(DRIZZLE_APP_OUTPUT);
  const count = [join(project, 'node_modules/.bin/segmail'), 'segment', 'count', '--where', 'attr.seats > 5', '--json'];
  expect(JSON.parse(await run(app, 'env', 'SEGMAIL_APP_DB=app.db', ...count))).toMatchObject({
    matched: 4,
    sendable: 2,
  });

  // A type that comes from one of segmail's devDependencies would be `any` here, and only this shows it.
  const complaints = await run(app, join(project, 'node_modules/.bin/tsc'), '--noEmit', '--skipLibCheck', 'false')
    .then(() => [])
    .catch(({ message }) => message.split('\n').filter((line) => line.startsWith('../node_modules/segmail/dist/')));
  expect(complaints).toEqual([]);
});
