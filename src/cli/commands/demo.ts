import type { Command } from 'commander';
import { addCommand, loadViews, wantsJson } from '../command.js';
import { ProgressBar } from '../progress-bar.js';
import { print, printJson } from '../terminal.js';

export function addDemoCommand(program: Command): void {
  addCommand(program, 'demo', 'try segmail on 10,000 made-up users, in a folder of its own', 'demo')
    .option('--dir <folder>', 'where to put its files', 'segmail-demo')
    .action(async ({ dir }: { dir: string }, command: Command) => {
      const { runDemo } = await import('../../demo/demo.js');
      const bar = new ProgressBar();
      const result = await runDemo(dir, { onProgress: (progress) => bar.update(progress) }).finally(() => bar.stop());
      if (wantsJson(command)) printJson(result);
      else print((await loadViews()).demo(result));
    });
}
