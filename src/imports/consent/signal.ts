import type { Judgement } from '../../db/schema/consent-values.js';
import type { Column } from '../columns/table.js';
import type { Reading } from './answers.js';

export const EVERY_VALUE = '*';

/** A column, or a key inside its JSON, that speaks of mail. */
export interface Signal {
  /** As `--map` names it. */
  readonly title: string;
  /** Undefined for a key that none of these rows has. */
  readonly column: Column | undefined;
  /** The folded path of a key inside the column's JSON. */
  readonly path?: string;
  /** What it was found to be, which is remembered. Undefined for a field, and if `--map` has said. */
  readonly judgement?: Judgement;
  readonly reading: Reading;
  /** The `valueHash`es that `--map` has kept out of consent. One that it has not seen is judged as usual. */
  readonly dismissed?: ReadonlySet<string>;
  /** Set if this run's `--map` keeps it out of consent: the hashes of its values. */
  readonly seen?: readonly string[];
  /** The index of a column that says until when this one's ban lasts. */
  readonly endsBy?: number;
}

/** Whether it says who has agreed to mail or has left it, and not only whose account is in order. */
export function isAboutMail({ reading: { role }, dismissed }: Signal): boolean {
  return !dismissed && (role === 'subscribed' || role === 'unsubscribed' || role === 'status');
}
