import type { Command } from 'commander';
import { addCommand, run, wholeNumber } from './command.js';
import { toSelection, withAsOf, withSelection, type SelectionFlags } from './selection.js';

export function addSegmentCommands(program: Command): void {
  const segment = addCommand(program, 'segment', 'count, preview and analyse audiences', 'segment analyze winback');
  const question = (name: string, description: string, example: string): Command =>
    withAsOf(withSelection(addCommand(segment, `${name} [segment]`, description, `segment ${name} ${example}`)));

  question('count', 'count the users who match, and those who may be mailed', '--where "count(purchase) >= 5"').action(
    async (name: string | undefined, flags: SelectionFlags, command: Command) => {
      await run(
        command,
        (segmail) => segmail.segments.count(toSelection(flags, name), flags),
        (views, result) => views.count(result),
      );
    },
  );

  question('preview', 'list the users who match', '--tier premium --engaged')
    .option('--limit <n>', 'users to show', wholeNumber(1, 10_000), 20)
    .action(async (name: string | undefined, flags: SelectionFlags & { limit: number }, command: Command) => {
      await run(
        command,
        (segmail) => segmail.segments.preview(toSelection(flags, name), flags),
        (views, result) => views.preview(result),
      );
    });

  question('analyze', 'show the funnel, rule by rule, and who is in the segment', 'winback').action(
    async (name: string | undefined, flags: SelectionFlags, command: Command) => {
      await run(
        command,
        (segmail) => segmail.segments.analyze(toSelection(flags, name), flags),
        (views, result) => views.analysis(result),
      );
    },
  );

  question('sql', 'print the query, ready to run in the database', 'winback --plan')
    .option('--sendable', 'add consent, as a send does')
    .option('--plan', 'add how the database would run it')
    .action(
      async (
        name: string | undefined,
        flags: SelectionFlags & { sendable?: boolean; plan?: boolean },
        command: Command,
      ) => {
        await run(
          command,
          (segmail) => segmail.segments.sql(toSelection(flags, name), flags),
          (views, result) => views.query(result),
        );
      },
    );
}
