import { Option, type Command } from 'commander';
import type { ExportOptions } from '../../users/export.js';
import { addCommand, pairs, run, wantsJson, withSegmail } from '../command.js';
import { confirm } from '../confirm.js';
import { withUserFlags } from '../import-flags.js';
import { toSelection, withAsOf, withSelection, type SelectionFlags } from '../selection-flags.js';
import { printStream, safe } from '../terminal.js';
import { addImportCommand } from './imports.js';
import { addSyncCommand } from './sync.js';

export function addUserCommands(program: Command): void {
  const users = addCommand(program, 'users', 'import, look up and change users', 'users import users.csv');

  withUserFlags(addImportCommand(users, 'users', 'add or update users'));
  addSyncCommand(users);

  withAsOf(
    withSelection(
      addCommand(
        users,
        'export [segment]',
        'print users as a file that imports back the same',
        'users export winback > winback.csv',
      ),
    ),
  )
    .addOption(new Option('--format <format>', 'CSV or JSON Lines').choices(['csv', 'jsonl']).default('csv'))
    .option('--sendable', 'leave out those who may not be mailed')
    .action((name: string | undefined, flags: SelectionFlags & ExportOptions, command: Command) =>
      withSegmail((segmail) => {
        const format = wantsJson(command) ? 'json' : flags.format;
        return printStream(segmail.users.export(toSelection(flags, name), { ...flags, format }));
      }),
    );

  withAsOf(addCommand(users, 'show <email>', 'show a user and their deliveries', 'users show ann@example.com')).action(
    async (email: string, { asOf }: { asOf?: string }, command: Command) => {
      await run(
        command,
        (segmail) => segmail.users.show(email, { asOf }),
        (views, user) => views.userDetails(user),
      );
    },
  );

  addCommand(
    users,
    'set <email> <field=value...>',
    'change fields or attributes; an empty value clears one',
    'users set ann@example.com country=DE last_login_at=now attr.plan=pro',
  ).action(async (email: string, values: string[], _: object, command: Command) => {
    await run(
      command,
      (segmail) => segmail.users.set(email, pairs(values, 'FIELD=VALUE')),
      (views, user) => views.userFields(user),
    );
  });

  addCommand(users, 'unsubscribe <email>', 'stop all mail to a user', 'users unsubscribe ann@example.com').action(
    async (email: string, _: object, command: Command) => {
      await run(
        command,
        (segmail) => segmail.users.unsubscribe(email),
        (_, user) => `${safe(user.email)} is unsubscribed.`,
      );
    },
  );

  addCommand(
    users,
    'resubscribe <email>',
    'let a user back in who has asked for it; this is recorded',
    'users resubscribe ann@example.com --note "asked by mail"',
  )
    .option('--note <text>', 'how they asked')
    .action(async (email: string, flags: { note?: string }, command: Command) => {
      await run(
        command,
        (segmail) => segmail.users.resubscribe(email, flags),
        (_, user) => `${safe(user.email)} is subscribed again.`,
      );
    });

  addCommand(
    users,
    'erase <email>',
    "remove a person's data for good, and never mail them again",
    'users erase ann@example.com',
  )
    .option('-y, --yes', 'do not ask for confirmation on a terminal')
    .action(async (email: string, { yes }: { yes?: boolean }, command: Command) => {
      if (!yes && process.stdin.isTTY) await confirm(`Erase ${safe(email)} for good?`);
      await run(
        command,
        (segmail) => segmail.users.erase(email),
        () => 'Erased. Only a hash of the address is kept.',
      );
    });
}
