import { basename } from 'node:path';
import { Option, type Command } from 'commander';
import type { UserImportOptions } from '../imports/users/import-users.js';
import { pairs, repeatable } from './command.js';

export type ImportFlags = Omit<UserImportOptions, 'map'> & { readonly map?: string[] };

export function withColumnFlags(command: Command): Command {
  return command
    .option(
      '--map <column=field>',
      'read a column as a field, as attr.NAME, or as "ignore"; repeat it for more',
      repeatable,
    )
    .addOption(new Option('--date-order <order>', 'how to read 03/04/2026').choices(['dmy', 'mdy']))
    .addOption(new Option('--decimal <mark>', 'how to read 1,234').choices(['point', 'comma']))
    .option('--rejects <file>', 'where to list rejected rows (default: NAME.rejects.csv, here)')
    .option('--dry-run', 'show how the columns would be read, and store nothing');
}

export function withFileFlags(command: Command): Command {
  return withColumnFlags(command)
    .option('--encoding <name>', 'for text that is not UTF-8, UTF-16 or Windows-1252')
    .option('--sheet <name>', 'which sheet of a workbook to read');
}

export function toImportOptions<Flags extends ImportFlags>(
  { map, ...flags }: Flags,
  name = '-',
): Omit<Flags, 'map'> & UserImportOptions {
  const stem = name === '-' ? 'input' : basename(name).replace(/(?:\.\w+)?(?:\.gz)?$/, '');
  return { ...flags, map: pairs(map ?? [], 'COLUMN=FIELD'), rejects: flags.rejects ?? `${stem}.rejects.csv` };
}
