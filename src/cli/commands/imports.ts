import type { Command } from 'commander';
import { addCommand, run } from '../command.js';
import { toImportOptions, withFileFlags, type ImportFlags } from '../import-flags.js';

type Group = 'users' | 'events' | 'history' | 'suppressions';

/** Adds `import` to the command of that name. */
export function addImportCommand(parent: Command, name: Group, description: string): Command {
  const formats = 'CSV, TSV, JSON, JSON Lines or XLSX, gzipped or not; - is standard input';
  return withFileFlags(
    addCommand(parent, 'import', description, `${name} import ${name}.csv --dry-run`).argument('<file...>', formats),
  ).action(async (files: string[], flags: ImportFlags, command: Command) => {
    await run(
      command,
      (segmail, onProgress) => segmail[name].import(files, { ...toImportOptions(flags, files[0]), onProgress }),
      (views, result) => views.imported(result),
    );
  });
}

export function addActivityCommands(program: Command): void {
  const events = addCommand(program, 'events', 'import what users did', 'events import events.csv');
  addImportCommand(events, 'events', 'import rows of email, type, at, an optional id, and properties');
  const history = addCommand(
    program,
    'history',
    'import mail that was sent before segmail',
    'history import history.csv',
  );
  addImportCommand(history, 'history', 'import rows of email, campaign_type, sent_at');
}
