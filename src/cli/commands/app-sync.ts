import { Option, type Command } from 'commander';
import { addCommand, run } from '../command.js';

export function addAppSyncCommand(program: Command): void {
  const description = "refresh the copy of the app's users and events, where segmail.yaml fills one";
  const command = addCommand(program, 'sync', description, 'sync');
  command
    .addOption(new Option('--missing <meaning>', 'rows that have gone were deleted, however many').choices(['deleted']))
    .action(async ({ missing }: { missing?: 'deleted' }) => {
      await run(
        command,
        (segmail, onProgress) => segmail.sync({ missing, onProgress }),
        (views, result) => views.appSynced(result),
      );
    });
}
