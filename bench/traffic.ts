// Readers who click links and unsubscribe, at a rate that a slow answer does not lower.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0' };

export interface Links {
  readonly click: string;
  readonly unsubscribe: string;
}

/** Milliseconds from when each request was due until its answer. One that failed took for ever. */
export type Waits = Record<keyof Links, number[]>;

export function readLinks(outbox: string): Links[] {
  return readdirSync(outbox).map((name) => {
    const mail = readFileSync(join(outbox, name), 'latin1').replaceAll('=\r\n', '');
    const [click, unsubscribe] = [
      /http:[\w./:]+\/c\/[\w/-]+/.exec(mail)?.[0],
      /http:[\w./:]+\/u\/[\w.-]+/.exec(mail)?.[0],
    ];
    if (!click || !unsubscribe) throw new Error(`${name} lacks a tracked link or an unsubscribe link.`);
    return { click, unsubscribe };
  });
}

async function timed(due: number, url: string, request: RequestInit, status: number): Promise<number> {
  try {
    const response = await fetch(url, { ...request, headers: BROWSER, redirect: 'manual' });
    await response.arrayBuffer();
    return response.status === status ? performance.now() - due : Infinity;
  } catch {
    return Infinity;
  }
}

export class Traffic {
  private used = 0;

  constructor(
    private readonly links: readonly Links[],
    private readonly perSecond: number,
  ) {}

  /** Clicks and unsubscribes take turns for as long as the work takes. */
  async during(work: Promise<unknown>): Promise<Waits> {
    const over = new AbortController();
    const ended = Promise.allSettled([work]).then(() => over.abort());
    const [clicks, unsubscribes]: [Promise<number>[], Promise<number>[]] = [[], []];
    const gap = 500 / this.perSecond;
    const reach = (time: number): Promise<void> => sleep(Math.max(0, time - performance.now()));
    for (let due = performance.now(); !over.signal.aborted; due += 2 * gap) {
      const { click, unsubscribe } = this.links[this.used++ % this.links.length]!;
      await reach(due);
      clicks.push(timed(due, click, {}, 302));
      await reach(due + gap);
      const body = new URLSearchParams({ 'List-Unsubscribe': 'One-Click' });
      unsubscribes.push(timed(due + gap, unsubscribe, { method: 'POST', body }, 200));
    }
    await Promise.all([ended, work]);
    return { click: await Promise.all(clicks), unsubscribe: await Promise.all(unsubscribes) };
  }
}
