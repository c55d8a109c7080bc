import { createRequire } from 'node:module';
import type { SingleBar } from 'cli-progress';
import type { Progress } from '../progress.js';
import { formatNumber } from '../words.js';
import { safe } from './terminal.js';

function amount(value: number, unit: Progress['unit']): string {
  return unit === 'bytes' ? (value / 1_000_000).toFixed(1) : formatNumber(Math.round(value));
}

/** A bar on standard error, if that is a terminal, with the rate and the time left. */
export class ProgressBar {
  private static shown: ProgressBar | undefined;
  private current: { bar: SingleBar; task: string; started: number; first: number } | undefined;

  /** A bar draws itself again and again, over any question on its line. It comes back at its next update. */
  static hide(): void {
    ProgressBar.shown?.stop();
  }

  update({ task, done, total, unit }: Progress): void {
    if (!process.stderr.isTTY) return;
    if (this.current?.task !== task) this.start(task, done, total);
    const { bar, started, first } = this.current!;
    const rate = (1_000 * (done - first)) / Math.max(1, performance.now() - started);
    const name = unit === 'bytes' ? 'MB' : unit;
    bar.setTotal(total);
    bar.update(done, { figures: `${amount(done, unit)}/${amount(total, unit)} ${name}, ${amount(rate, unit)}/s` });
  }

  stop(): void {
    this.current?.bar.stop();
    this.current = undefined;
  }

  private start(task: string, done: number, total: number): void {
    this.stop();
    const { SingleBar, Presets, Format } = createRequire(import.meta.url)(
      'cli-progress',
    ) as typeof import('cli-progress');
    const bar = new SingleBar(
      {
        format: '{task} {bar} {figures}, {eta_formatted} left',
        formatTime: (seconds, options, round) =>
          Number.isFinite(seconds) ? Format.TimeFormat(seconds, options, round) : '?',
        barsize: 24,
        etaBuffer: 40,
        clearOnComplete: true,
        linewrap: true,
      },
      Presets.shades_classic,
    );
    bar.start(total, done, { task: safe(task), figures: '' });
    ProgressBar.shown = this;
    this.current = { bar, task, started: performance.now(), first: done };
  }
}
