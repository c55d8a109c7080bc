// A template is rendered in two steps. Liquid first gives a skeleton, in which every value that it prints is an
// inert marker. Markdown, CSS, links and the text part are worked out from the skeleton, and only then do the values
// go in, escaped. So a user's value can never become markup, and all users with one skeleton share the slow steps.
import { randomBytes } from 'node:crypto';

// Only small letters and digits, which no conversion touches.
const MARK = `zq${randomBytes(5).toString('hex')}`;
const SLOT = new RegExp(`${MARK}n(\\d+)z`);

/** Every mail's values start with these, so that a skeleton shows where they are used. */
export const RESERVED = { unsubscribeUrl: 0, postalAddress: 1, content: 2, deliveryToken: 3 } as const;

export function slot(index: number): string {
  return `${MARK}n${index}z`;
}

export function hasSlot(text: string): boolean {
  return text.includes(MARK);
}

/** A marker is a valid name for a tag, so `<{{ user.email }}>` would otherwise become one. */
export function withoutTagsOfValues(text: string): string {
  return text.replace(new RegExp(`<(?=/?${MARK})`, 'g'), '&lt;');
}

/** Text cut at its markers. The value numbered `slots[n]` stands between `fixed[n]` and `fixed[n + 1]`. */
export interface Pieces {
  readonly fixed: readonly string[];
  readonly slots: readonly number[];
}

export function cut(text: string): Pieces {
  const parts = text.split(SLOT);
  return {
    fixed: parts.filter((_, index) => index % 2 === 0),
    slots: parts.filter((_, index) => index % 2 === 1).map(Number),
  };
}

export function fill({ fixed, slots }: Pieces, values: readonly string[]): string {
  return slots.reduce((text, number, index) => text + values[number] + fixed[index + 1], fixed[0]!);
}

/** One user's text, not yet joined: the pieces are the same object for all who share the skeleton. */
export class Body {
  constructor(
    readonly pieces: Pieces,
    readonly values: readonly string[],
  ) {}

  toString(): string {
    return fill(this.pieces, this.values);
  }
}
