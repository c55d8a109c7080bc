import type { Command } from 'commander';
import { addCommand, run } from './command.js';

const TABLES = [
  {
    name: 'events',
    label: 'Events',
    about: 'what users did',
    columns: 'email, type, at, an optional id, and properties',
  },
  {
    name: 'history',
    label: 'History',
    about: 'mail that was sent before segmail',
    columns: 'email, campaign_type, sent_at',
  },
] as const;

export function addImportCommands(program: Command): void {
  for (const { name, label, about, columns } of TABLES) {
    const example = `${name} import ${name}.csv`;
    const group = addCommand(program, name, `import ${about}`, example);
    addCommand(group, 'import <file...>', `import rows of ${columns}`, example).action(
      async (files: string[], _: object, command: Command) => {
        await run(
          command,
          (segmail, onProgress) => segmail[name].import(files, { onProgress }),
          (views, result) => views.imported(label, result),
        );
      },
    );
  }
}
