import type { Command } from 'commander';
import { plural } from '../../words.js';
import { addCommand, loadViews, run, wantsJson, withSegmail } from '../command.js';
import { jsonArray, printStream } from '../terminal.js';
import { addImportCommand } from './imports.js';

export function addSuppressionCommands(program: Command): void {
  const group = addCommand(
    program,
    'suppressions',
    'keep addresses and whole domains from all mail',
    'suppressions list',
  );

  addCommand(group, 'add <target...>', 'suppress addresses or domains', 'suppressions add ann@example.com example.org')
    .option('--note <text>', 'why')
    .action(async (targets: string[], flags: { note?: string }, command: Command) => {
      await run(
        command,
        ({ suppressions }) => suppressions.add(targets, flags),
        (_, { added }) => `Added ${plural(added, 'suppression')}.`,
      );
    });

  addCommand(group, 'remove <target...>', 'lift suppressions', 'suppressions remove example.org').action(
    async (targets: string[], _: object, command: Command) => {
      await run(
        command,
        ({ suppressions }) => suppressions.remove(targets),
        (_, { removed }) => `Removed ${plural(removed, 'suppression')}.`,
      );
    },
  );

  addImportCommand(group, 'suppressions', 'import a list of addresses or domains');

  addCommand(group, 'list', 'list every suppression, with its reason', 'suppressions list --csv')
    .option('--csv', 'print CSV')
    .action(({ csv }: { csv?: boolean }, command: Command) =>
      withSegmail(async ({ suppressions }) => {
        const views = await loadViews();
        const show = wantsJson(command) ? jsonArray : csv ? views.suppressionsCsv : views.suppressionLines;
        await printStream(show(suppressions.list()));
      }),
    );
}
