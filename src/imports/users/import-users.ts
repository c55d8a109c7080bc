import type { Installation } from '../../db/installation.js';
import { highestUserId } from '../../db/users/users.js';
import type { UserChange } from '../../users/change.js';
import { heedRejectedRows } from '../../users/consent/rejected-rows.js';
import { upsertUsers } from '../../users/upsert.js';
import { USERS } from '../columns/titles.js';
import { importFiles } from '../run/import-files.js';
import type { ImportOptions, Importer } from '../run/importer.js';
import type { ImportResult } from '../run/report.js';
import { UserRowReader } from './user-rows.js';

export interface UserImportOptions extends ImportOptions {
  /** Counts every user in the file as verified, unless the file says otherwise. */
  readonly assumeVerified?: boolean;
}

const NOT_VERIFIED =
  'There is no column that says whose address is confirmed, so nobody who is new in the file is sendable yet. ' +
  'If their addresses are confirmed, import again with --assume-verified.';

/** The users that one file has named so far: all that are new since it began, and a bit for each of the others. */
class SeenUsers {
  private readonly bits: Uint8Array;

  constructor(private readonly highestOld: number) {
    this.bits = new Uint8Array(Math.floor(highestOld / 8) + 1);
  }

  /** Returns whether the user had come up before. */
  meet(id: number): boolean {
    if (id > this.highestOld) return true;
    const [byte, bit] = [Math.floor(id / 8), 1 << (id % 8)];
    const before = (this.bits[byte]! & bit) !== 0;
    this.bits[byte]! |= bit;
    return before;
  }
}

export function userImporter(
  { settings: { timezone }, clock }: Installation,
  { assumeVerified }: UserImportOptions,
): Importer<UserChange> {
  const now = new Date(clock());
  return {
    spec: USERS,
    kind: 'users',
    begin(table, importId) {
      const voice = { at: now, source: table.source.name, importId: importId ?? undefined };
      const reader = new UserRowReader(table, { now, timezone, assumeVerified });
      let seen: SeenUsers | undefined;
      return {
        notes: new Map(reader.consent.columns.map(({ index }) => [index, 'read as consent'])),
        convert: (row) => reader.read(row),
        async store(tx, changes, reject, unreadable) {
          const met = (seen ??= new SeenUsers(await highestUserId(tx)));
          await heedRejectedRows(
            tx,
            voice,
            unreadable.flatMap((row) => reader.refusalIn(row) ?? []),
          );
          const tally = { created: 0, updated: 0, unchanged: 0 };
          for (const [index, result] of (
            await upsertUsers(tx, changes, { now, voice, isRepeat: (id) => met.meet(id) })
          ).entries()) {
            if (typeof result !== 'string') reject(index, result.rejected);
            else if (result !== 'postponed') tally[result] += 1;
          }
          return tally;
        },
        warnings: () => [
          ...(assumeVerified || reader.hasField('email_verified_at') ? [] : [NOT_VERIFIED]),
          ...(table.vendor?.warning ? [table.vendor.warning] : []),
          ...reader.consent.warnings,
        ],
      };
    },
  };
}

export function importUsers(
  installation: Installation,
  paths: readonly string[],
  options: UserImportOptions,
): Promise<ImportResult> {
  return importFiles(installation, paths, userImporter(installation, options), options);
}
