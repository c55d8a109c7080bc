import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';

export type Environment = Readonly<Record<string, string>>;

export interface Measured {
  readonly ms: number;
  readonly peakMb: number;
}

export interface Running {
  readonly pid: number;
  readonly ended: Promise<Measured>;
  stop(): Promise<Measured>;
}

export const CLI = beside('../dist/cli/main.js');
const children = new Set<ChildProcess>();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

export function beside(file: string): string {
  return fileURLToPath(new URL(file, import.meta.url));
}

export function isInstalled(program: string): boolean {
  return spawnSync(program, ['--version']).error === undefined;
}

export function start(program: string, args: readonly string[], env: Environment = {}): Running {
  const started = performance.now();
  // No SEGMAIL_ setting or .env of the person who runs the benchmark may reach a real database or relay.
  const child = spawn(program, args, {
    cwd: beside('.'),
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  children.add(child);
  let errors = '';
  child.stderr.on('data', (text: Buffer) => (errors = (errors + text.toString()).slice(-2_000)));
  const ended = once(child, 'close').then(([code]) => {
    children.delete(child);
    if (code !== 0 && !child.killed) throw new Error(`${program} ${args.join(' ')} failed:\n${errors}`);
    return { ms: performance.now() - started, peakMb: (Number(/peak (\d+)\n$/.exec(errors)?.[1]) * 1_024) / 1e6 };
  });
  return { pid: child.pid!, ended, stop: () => (child.kill(), ended) };
}

export function segmail(env: Environment, ...args: string[]): Running {
  return start(process.execPath, ['--import', new URL('peak-memory.js', import.meta.url).href, CLI, ...args], env);
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

export async function startRedis(folder: string): Promise<Running & { url: string; flush(): Promise<unknown> }> {
  const port = await freePort();
  const args = ['--port', String(port), '--bind', '127.0.0.1', '--save', '', '--dir', folder];
  const url = `redis://127.0.0.1:${port}`;
  function flush(): Promise<unknown> {
    const client = new Redis(url);
    return client.flushall().finally(() => client.disconnect());
  }
  return { ...start('redis-server', args), url, flush };
}

export async function medianMs(runs: number, work: () => unknown): Promise<number> {
  const times: number[] = [];
  while (times.length < runs) {
    const started = performance.now();
    await work();
    times.push(performance.now() - started);
  }
  return times.sort((a, b) => a - b)[Math.floor(runs / 2)]!;
}
