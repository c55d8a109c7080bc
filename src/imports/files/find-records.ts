// Where in a JSON document the rows are: in a list at any depth, or in an object that has them by their ids.
import { Tokenizer, TokenType } from '@streamparser/json';
import { normalizeAddress } from '../../address.js';
import type { IsKeyTitle } from './source.js';
import type { Text } from './text.js';

// With this many rows in one place, the rest of the file is not searched.
const ENOUGH_RECORDS = 1_000;
const MAX_DEPTH = 8;

/** A list or an object that is reached from the top by keys alone. */
export interface Place {
  readonly path: readonly string[];
  readonly isList: boolean;
  /** How many of its members are objects with an address, or with a key that the importer needs. */
  records: number;
  /** How many of those have an address, which is a surer sign than a key: any title that --map names is one. */
  addresses: number;
  /** Whether it is an object whose keys are ids, and not words such as "user". */
  byId: boolean;
  /** Whether it has members that are no objects. */
  mixed: boolean;
}

interface Frame {
  readonly isList: boolean;
  readonly place: Place | undefined;
  /** The key whose value comes next. */
  key?: string;
  /** Whether it has an address or a needed key itself, or only in an object inside it. */
  sign?: 'own' | 'nested';
  hasAddress: boolean;
}

function isAddress(value: unknown): boolean {
  return typeof value === 'string' && normalizeAddress(value) !== undefined;
}

class Search {
  readonly places: Place[] = [];
  enough = false;
  private readonly stack: Frame[] = [];

  constructor(private readonly isKeyTitle: IsKeyTitle) {}

  take(token: TokenType, value: unknown): void {
    const top = this.stack.at(-1);
    if (token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) this.open(token === TokenType.LEFT_BRACKET);
    else if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) this.close();
    else if (!top || token === TokenType.COLON || token === TokenType.SEPARATOR) return;
    else if (token === TokenType.COMMA) top.key = undefined;
    else if (!top.isList && top.key === undefined) top.key = String(value);
    else {
      if (top.place && value !== null) top.place.mixed = true;
      if (top.isList || (top.sign === 'own' && top.hasAddress)) return;
      const address = isAddress(value);
      top.hasAddress ||= address;
      if (address || this.isKeyTitle(top.key!)) top.sign = 'own';
    }
  }

  private open(isList: boolean): void {
    const parent = this.stack.at(-1);
    const within = parent?.isList || this.stack.length > MAX_DEPTH ? undefined : parent?.place;
    const path = parent ? within && [...within.path, parent.key ?? ''] : [];
    const place = path && { path, isList, records: 0, addresses: 0, byId: false, mixed: false };
    if (isList && parent?.place) parent.place.mixed = true;
    // A list is noted even if it has no rows, so that it can be passed over.
    if (place && (isList || !parent)) this.places.push(place);
    const hasAddress = isAddress(parent?.key);
    this.stack.push({ isList, place, hasAddress, sign: hasAddress ? 'own' : undefined });
  }

  private close(): void {
    const [frame, parent] = [this.stack.pop(), this.stack.at(-1)];
    if (!frame?.sign || frame.isList || !parent) return;
    parent.sign ??= 'nested';
    parent.hasAddress ||= frame.hasAddress;
    const { place } = parent;
    // Under a word such as "data", an object with addresses deeper inside is a wrapper. Under a number, it is a row.
    if (!place || (!place.isList && frame.sign !== 'own' && !/^\d+$/.test(parent.key ?? ''))) return;
    if (++place.records === 1 && !this.places.includes(place)) this.places.push(place);
    place.addresses += Number(frame.hasAddress);
    place.byId ||= !place.isList && (place.records > 1 || /\d/.test(parent.key ?? ''));
    this.enough ||= place.records >= ENOUGH_RECORDS;
  }
}

function isInside({ path }: Place, outer: Place): boolean {
  return path.length > outer.path.length && outer.path.every((key, index) => key === path[index]);
}

/** The places that hold rows, the likeliest first, and those that were seen not to. */
export async function findRecords(text: Text, isKeyTitle: IsKeyTitle): Promise<{ found: Place[]; others: Place[] }> {
  const search = new Search(isKeyTitle);
  const tokenizer = new Tokenizer();
  tokenizer.onToken = ({ token, value }) => search.take(token, value);
  // A fault is reported by the real reading, which can say after which row it is.
  tokenizer.onError = () => void (search.enough = true);
  for await (const { content } of text.pieces()) {
    tokenizer.write(content);
    if (search.enough) break;
  }
  const holding = search.places.filter(({ records, isList, mixed }) => records > 0 && (isList || !mixed));
  // A list inside a row is a value of that row.
  const keyed = holding.filter(({ byId, addresses }) => byId && addresses > 0);
  const found = holding
    .filter((place) => !keyed.some((outer) => isInside(place, outer)))
    .sort(
      (a, b) =>
        b.addresses - a.addresses ||
        b.records - a.records ||
        Number(b.isList) - Number(a.isList) ||
        a.path.length - b.path.length,
    );
  const kept = new Set(found);
  return { found, others: search.places.filter((place) => !kept.has(place)) };
}
