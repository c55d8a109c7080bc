import type { Command } from 'commander';
import { addCommand, run } from '../command.js';

export function addBounceCommands(program: Command): void {
  const example = 'bounces import ~/Maildir';
  const group = addCommand(program, 'bounces', 'read bounces and complaints', example);
  addCommand(
    group,
    'import <path...>',
    'read .eml files, an mbox or a maildir, and suppress what they call for',
    example,
  )
    .option('--dry-run', 'say what each mail is, and write nothing')
    .action(async (paths: string[], flags: { dryRun?: boolean }, command: Command) => {
      await run(
        command,
        ({ bounces }) => bounces.import(paths, flags),
        (views, result) => views.bounces(result),
      );
    });
}
