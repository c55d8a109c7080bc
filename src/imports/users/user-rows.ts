import { normalizeAddress } from '../../mail/address.js';
import { textOf } from '../../segments/values/readings.js';
import { isTime } from '../../segments/values/time.js';
import { toUserChange, type UserChange } from '../../users/change.js';
import type { RejectedRow } from '../../users/consent/rejected-rows.js';
import { truthOf } from '../cells/words.js';
import { ConsentReader } from '../columns/consent.js';
import { nameRow, type Table } from '../columns/table.js';
import { squash } from '../columns/titles.js';
import type { Row } from '../files/source.js';

export interface UserRowOptions {
  readonly now: Date;
  readonly timezone: string;
  readonly assumeVerified?: boolean;
}

/** Turns the rows of one table into changes to users. */
export class UserRowReader {
  readonly consent: ConsentReader;
  private readonly nameParts: string[];
  /** Another product's id is kept only where the user has none from the app. */
  private readonly borrowedId: boolean;

  constructor(
    private readonly table: Table,
    private readonly options: UserRowOptions,
  ) {
    const { columns } = table;
    const titled = (...titles: string[]): string[] =>
      columns
        .filter(({ kind, title }) => kind === 'other' && titles.includes(squash(title)))
        .map(({ name }) => name)
        .slice(0, 1);
    this.consent = new ConsentReader(table);
    this.nameParts = [
      ...titled('firstname', 'givenname', 'fname', 'vorname', 'prénom'),
      ...titled('lastname', 'surname', 'familyname', 'lname', 'nachname'),
    ];
    this.borrowedId = columns.some(
      ({ name, title, stated }) =>
        name === 'external_id' && !stated && /^(?:customerid|klaviyoid|uuid)$/.test(squash(title)),
    );
  }

  hasField(field: string): boolean {
    return this.table.columns.some(({ kind, name }) => kind === 'field' && name === field);
  }

  read(row: Row): UserChange {
    const { now, timezone, assumeVerified } = this.options;
    const {
      fields: { suppressed, ...fields },
      others,
    } = nameRow(this.table, row);
    const consent = this.consent.read(row);
    if (fields.name === undefined && this.nameParts.some((part) => part in others)) {
      fields.name = this.nameParts.map((part) => textOf(others[part])).join(' ');
    }
    if (consent === 'no') fields.unsubscribed_at = isTime(fields.unsubscribed_at) ? fields.unsubscribed_at : now;
    else delete fields.unsubscribed_at;
    if (typeof fields.is_suspended === 'string') delete fields.is_suspended;

    const saysVerified = truthOf(fields.email_verified_at);
    if (saysVerified === false || consent === 'doubtful') fields.email_verified_at = null;
    else if (saysVerified || consent === 'silent') delete fields.email_verified_at;
    const vouched = (saysVerified ?? assumeVerified) && (consent === 'yes' || consent === 'no');

    fields.attributes = others;
    const change = toUserChange(fields, timezone);
    if (vouched) change.verifiedBy = now;
    if (consent === 'doubtful') change.unconfirmed = true;
    if (this.borrowedId) change.borrowedId = true;
    if (suppressed && truthOf(suppressed) !== false) change.suppressed = true;
    return change;
  }

  /** The address in a row that cannot be stored, if the row clearly says not to mail it. */
  refusalIn(row: Row): RejectedRow | undefined {
    const column = this.table.columns.find(({ kind, name }) => kind === 'field' && name === 'email');
    const address = column && normalizeAddress(textOf(column.read(row.cells[column.index])));
    return address && new ConsentReader(this.table).read(row) === 'no'
      ? { email: address, said: [{ change: 'unsubscribed' }] }
      : undefined;
  }
}
