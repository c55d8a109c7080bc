import type { Command } from 'commander';
import { addCommand, pairs, run } from './command.js';
import { safe } from './terminal.js';
import { withAsOf } from './selection.js';

export function addUserCommands(program: Command): void {
  const users = addCommand(program, 'users', 'import, look up and change users', 'users import users.csv');

  addCommand(users, 'import <file...>', 'add or update users', 'users import users.csv --assume-verified')
    .option('--assume-verified', 'count every address in the file as confirmed')
    .action(async (files: string[], { assumeVerified }: { assumeVerified?: boolean }, command: Command) => {
      await run(
        command,
        (segmail, onProgress) => segmail.users.import(files, { assumeVerified, onProgress }),
        (views, result) => views.imported('Users', result),
      );
    });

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
}
