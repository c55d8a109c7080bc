// What an import of users has to say about a table as a whole.
import { foldName } from '../../segments/values/fold.js';
import { plural } from '../../words.js';
import { mayBeCleaned } from '../consent/file-name.js';
import type { UserRowReader } from './user-rows.js';
import { fieldColumn, type UserTable } from './user-table.js';

const NOT_VERIFIED =
  'There is no column that says whose address is confirmed, so nobody who is new in the file is sendable yet. ' +
  'If their addresses are confirmed, import again with --assume-verified.';
const NO_CONSENT =
  'No column says who has agreed to mail or has unsubscribed. If one does, name it with --map COLUMN=subscribed or --map COLUMN=unsubscribed.';
const CLEANED =
  'If these are the contacts that Mailchimp calls cleaned, they have bounced: give the file to "segmail suppressions import".';

function missingColumns(table: UserTable, { consent, verification }: UserRowReader, assumeVerified: boolean): string[] {
  // Mailchimp says it by which file a contact is in.
  const hasConsent =
    consent.speaksOfMail ||
    consent.holdForName !== undefined ||
    table.vendor?.name === 'Mailchimp' ||
    fieldColumn(table, 'suppressed');
  const missing = [
    ...(assumeVerified || verification !== undefined ? [] : [NOT_VERIFIED]),
    ...(hasConsent ? [] : [NO_CONSENT, ...(mayBeCleaned(table) ? [CLEANED] : [])]),
  ];
  return missing.length > 0 ? [missing.join(' ')] : [];
}

export interface WarningOptions {
  readonly assumeVerified?: boolean;
  readonly isSync: boolean;
  /** False for a sync that reads on from its cursor. What holds for the whole table was said when it was read. */
  readonly whole: boolean;
}

export function tableWarnings(
  table: UserTable,
  reader: UserRowReader,
  { assumeVerified = false, isSync, whole }: WarningOptions,
): string[] {
  const { clashes, vendor, signals, bareId } = table;
  const { overruled, verification } = reader;
  const warnings = whole ? missingColumns(table, reader, assumeVerified) : [];
  // What the warning misses is there if the rows have their lists with them.
  if (vendor?.warning && whole && !signals.some(({ title }) => title.startsWith('lists.')))
    warnings.push(vendor.warning);
  if (overruled > 0) {
    const wayOut =
      verification === undefined || overruled < table.rows
        ? ''
        : ` If column "${verification}" is not in use, add --map "${verification}=ignore".`;
    warnings.push(
      `--assume-verified does not apply to ${plural(overruled, 'row')} whose address the file does not count as confirmed.${wayOut}`,
    );
  }
  if (clashes.sharedIds.size > 0) {
    const { title } = fieldColumn(table, 'external_id')!;
    warnings.push(
      `In column "${title}", ${plural(clashes.sharingRows, 'row')} with different addresses have an id in common. They were matched by their addresses.`,
    );
  }
  if (isSync && bareId === false && whole)
    warnings.push(
      'Column "id" is not taken for the users\' id, because other ids are stored already. A change of address will make a second user. If it is their id, add --map id=external_id.',
    );
  for (const { title, dismissed, seen } of isSync ? [] : signals) {
    if (dismissed && !seen)
      warnings.push(
        `Column "${title}" is not read as consent, as --map said for such a file before. To have it judged again, add --map "${title}=auto".`,
      );
  }
  return warnings;
}

/** What the report says beside each column, by its index. */
export function columnNotes({ signals, remembered }: UserTable): Map<number, string> {
  const notes = new Map(remembered.map(({ index }) => [index, 'as --map said before']));
  for (const { column, path, dismissed, reading } of signals) {
    if (
      !column ||
      dismissed ||
      reading.role === 'remarks' ||
      (column.kind === 'field' && foldName(column.title) === 'consent_unclear')
    )
      continue;
    const meaning = reading.role === 'verified' ? 'verification' : 'consent';
    notes.set(column.index, `${path === undefined ? '' : `its ${path} is `}read as ${meaning}`);
  }
  return notes;
}
