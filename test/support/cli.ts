import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { tempFolder, until } from './services.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = `${ROOT}dist/cli/main.js`;

/** The built CLI, in a folder of its own and with only the settings that it is given. */
export function cli(env = {}, cwd = tempFolder()) {
  function start(...args: string[]) {
    const child = spawn(process.execPath, [BIN, ...args], { cwd, env: { PATH: process.env.PATH, ...env } });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    const ended = new Promise<typeof output & { code: number | null }>((resolve) =>
      child.on('close', (code) => resolve({ ...output, code })),
    );
    const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), ended);
    onTestFinished(async () => void (await stop('SIGKILL')));
    const printed = async (pattern: RegExp) => (await until(() => pattern.exec(output.stdout + output.stderr)))!;
    return { child, output, ended, stop, printed };
  }
  function run(...args: string[]) {
    const { child, ended } = start(...args);
    child.stdin.end();
    return ended;
  }
  async function json(...args: string[]) {
    const { code, stdout, stderr } = await run(...args, '--json');
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  async function worker(...args: string[]) {
    const started = start('worker', ...args);
    await started.printed(/"msg":"started"/);
    return started;
  }
  return { cwd, start, run, json, worker };
}
