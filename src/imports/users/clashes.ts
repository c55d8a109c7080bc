// The rows of a table that disagree about who is who. They are stored together, so that their order cannot matter.
import type { Row } from '../files/source.js';
import { addressKey, idKey, KeyList } from './row-keys.js';

/** The keys in `these` that come with more than one of `those`, and how many rows have them. */
function ambiguous(these: KeyList, those: KeyList, ignoresEmpty: boolean): { keys: Set<number>; rows: number } {
  const sorted = these.sorted();
  const partners = new Map<number, number | undefined>();
  for (let index = 1; index < sorted.length; index++)
    if (sorted[index] === sorted[index - 1] && sorted[index] !== 0) partners.set(sorted[index]!, undefined);
  const keys = new Set<number>();
  for (let index = 0; index < these.length && partners.size > 0; index++) {
    const [key, partner] = [these.at(index), those.at(index)];
    if (!partners.has(key) || (ignoresEmpty && partner === 0)) continue;
    if ((partners.get(key) ?? partner) !== partner) keys.add(key);
    partners.set(key, partner);
  }
  return { keys, rows: keys.size === 0 ? 0 : sorted.reduce((sum, key) => sum + Number(keys.has(key)), 0) };
}

export interface Clashes {
  /** The `idKey`s that come with several addresses. */
  readonly sharedIds: ReadonlySet<number>;
  readonly sharingRows: number;
  /** The `addressKey`s that come with several ids, or with and without one. */
  readonly contestedAddresses: ReadonlySet<number>;
}

export const NO_CLASHES: Clashes = { sharedIds: new Set(), sharingRows: 0, contestedAddresses: new Set() };

/** The id and address of every row. */
export class RowPairs {
  private readonly ids = new KeyList();
  private readonly addresses = new KeyList();

  constructor(
    readonly idIndex: number,
    readonly addressIndex: number,
  ) {}

  get length(): number {
    return this.ids.length;
  }

  add(rows: readonly Row[]): void {
    for (const { cells } of rows) {
      this.ids.add(idKey(cells[this.idIndex]));
      this.addresses.add(addressKey(cells[this.addressIndex]));
    }
  }

  clashes(): Clashes {
    const shared = ambiguous(this.ids, this.addresses, true);
    return {
      sharedIds: shared.keys,
      sharingRows: shared.rows,
      contestedAddresses: ambiguous(this.addresses, this.ids, false).keys,
    };
  }
}
