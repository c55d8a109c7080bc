import { SegmailError } from '../../errors.js';
import { formatNumber, plural } from '../../words.js';

/** What a row that the query no longer gives means: it was deleted, or the query gives only some rows. */
export type Missing = 'deleted' | 'keep';

export class ShrunkError extends SegmailError {
  /** `loss` is as in `9 of the 10 rows`. */
  constructor(readonly loss: string) {
    super(
      'conflict',
      `The query no longer gives ${loss} that it gave before, so the sync has stopped and changed nothing. ` +
        'If they were deleted, add --missing deleted. If the query is meant to give only some rows, add --missing keep, which is remembered and ends the search for deleted rows.',
    );
  }
}

/** An empty replica or a slip in the query looks just like a mass deletion, and is far likelier. */
export function refuseIfShrunk(known: number, missing: number, said: Missing | undefined): void {
  const suspect = missing === known || (missing > known / 2 && missing > 2) || (missing > known / 5 && missing > 100);
  if (missing === 0 || !suspect || said === 'deleted') return;
  throw new ShrunkError(`${formatNumber(missing)} of the ${plural(known, 'row')}`);
}
