// `--map status=subscribed:Owner,Guest` says what single values mean, and leaves the others to be judged.
import type { ValueMeaning } from '../../db/schema/consent-values.js';
import { SegmailError } from '../../errors.js';
import type { ColumnMap } from '../columns/mapping.js';
import { squash } from '../columns/titles.js';
import { valueHash } from './value-words.js';

const OF_VALUES = /^(subscribed|unsubscribed|suspended):(.*)$/s;

function namesValues(wanted: string): boolean {
  return OF_VALUES.test(wanted);
}

export function meaningsIn(map: ColumnMap = {}): Record<string, Record<string, ValueMeaning>> {
  const named = Object.entries(map).filter(([, wanted]) => namesValues(wanted));
  return Object.fromEntries(
    named.map(([title, wanted]) => {
      const [, meaning, list = ''] = OF_VALUES.exec(wanted)!;
      if (list.trim() === '')
        throw new SegmailError('usage', `--map "${title}=${wanted}" names no value. An empty cell is written "empty".`);
      const hashes = list.split(',').map((value) => valueHash(value.trim() === 'empty' ? '' : value));
      return [squash(title), Object.fromEntries(hashes.map((hash) => [hash, meaning as ValueMeaning]))];
    }),
  );
}

/** What the map says of whole columns. */
export function withoutValues(map: ColumnMap = {}): ColumnMap {
  return Object.fromEntries(Object.entries(map).filter(([, wanted]) => !namesValues(wanted)));
}
