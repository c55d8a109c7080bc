import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf } from '../../errors.js';
import type { SyncOptions } from '../../imports/sync/sync.js';
import { addCommand, interruption, loadViews, run, wantsJson, withSegmail } from '../command.js';
import { toImportOptions, withColumnFlags, withUserFlags, type ImportFlags } from '../import-flags.js';
import { print, printJson, warn } from '../terminal.js';

type SyncFlags = Omit<SyncOptions, 'map'> & ImportFlags & { readonly every?: number };

const UNIT_MS: Record<string, number> = { s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function interval(text: string): number {
  const [, amount, unit = ''] = /^([1-9]\d{0,4})([smhd])$/.exec(text) ?? [];
  const ms = Number(amount) * (UNIT_MS[unit] ?? NaN);
  if (ms <= 7 * 86_400_000) return ms;
  throw new InvalidArgumentError('Give a time such as 30s, 5m or 1h, up to 7d.');
}

/** The first run must work. After that, a source that is away for a while is waited for. */
async function keepSyncing(command: Command, options: SyncOptions, everyMs: number): Promise<void> {
  const signal = interruption();
  const views = await loadViews();
  const report = wantsJson(command) ? (line: string) => process.stderr.write(`${line}\n`) : print;
  const last = await withSegmail(async ({ users }) => {
    let result = await users.sync(options);
    result.warnings.forEach(warn);
    report(views.imported(result));
    while (await sleep(everyMs, true, { signal }).catch(() => false)) {
      try {
        const said = result.warnings;
        result = await users.sync({ ...options, full: false, missing: undefined, confirm: undefined });
        if (result.created + result.updated > 0)
          result.warnings.filter((warning) => !said.includes(warning)).forEach(warn);
        if (result.created + result.updated + result.rejected > 0)
          report(`${new Date().toISOString()} ${views.importTally(result)}`);
      } catch (error) {
        warn(messageOf(error));
      }
    }
    return result;
  });
  if (wantsJson(command)) printJson(last);
}

export function addSyncCommand(users: Command): void {
  const example =
    'users sync --from postgres://reader@localhost/app --query "select * from users" --cursor updated_at --every 1m';
  const command = addCommand(users, 'sync', "read users or events from the app's own database", example)
    .option('--from <url>', 'a postgres:// or mysql:// URL, or a SQLite file (default: SEGMAIL_SYNC_URL)')
    .requiredOption('--query <sql>', "one SELECT, whose columns are named as a file's would be")
    .option('--cursor <column>', 'a column that grows with each change; later runs read only from there on')
    .option('--full', 'read every row, wherever the cursor stands')
    .option('--events', 'the rows are events')
    .addOption(
      new Option(
        '--missing <meaning>',
        'rows that the query no longer gives were deleted, however many; or keep them',
      ).choices(['deleted', 'keep']),
    )
    .option('--every <interval>', 'keep running, as in 30s or 5m', interval);
  withUserFlags(withColumnFlags(command)).action(async ({ every, ...flags }: SyncFlags) => {
    const options = toImportOptions(flags, 'sync');
    if (every !== undefined) return keepSyncing(command, options, every);
    await run(
      command,
      (segmail, onProgress) => segmail.users.sync({ ...options, onProgress }),
      (views, result) => views.imported(result),
    );
  });
}
