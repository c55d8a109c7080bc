import type { Installation } from '../db/installation.js';
import { FIELD_NAMES } from '../segments/user.js';
import { importTables, type Importer, type ImportOptions, type ImportResult } from './import-table.js';
import { upsertUsers } from './upsert-users.js';
import { toUserChange, type UserChange } from './user-change.js';

export interface UserImportOptions extends ImportOptions {
  /** Counts every user in the file as verified, as of now. */
  readonly assumeVerified?: boolean;
}

export function importUsers(
  installation: Installation,
  paths: readonly string[],
  options: UserImportOptions,
): Promise<ImportResult> {
  const verifiedAt = options.assumeVerified ? new Date(installation.clock()) : undefined;
  const importer: Importer<UserChange> = {
    fields: FIELD_NAMES,
    required: ['email'],
    begin(fields, warnings) {
      if (verifiedAt || fields.includes('email_verified_at')) return;
      warnings.push(
        'There is no email_verified_at column, so none of the new users is sendable yet. ' +
          'If their addresses are confirmed, import again with --assume-verified.',
      );
    },
    convert: ({ fields, others }) => toUserChange({ ...fields, attributes: others }, installation.settings.timezone),
    async store(tx, changes, reject) {
      const tally = { created: 0, updated: 0, unchanged: 0 };
      for (const [index, result] of (await upsertUsers(tx, changes, { verifiedAt })).entries()) {
        if (typeof result === 'string') tally[result] += 1;
        else reject(index, result.rejected);
      }
      return tally;
    },
  };
  return importTables(installation, paths, importer, options);
}
