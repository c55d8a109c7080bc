import { isDeepStrictEqual } from 'node:util';
import type { Database, Work } from '../../db/database.js';
import { findSequence, lockSequence, type SequenceRow } from '../../db/sequences/sequences.js';

function essence({ state, definition, sends, triggers_from }: SequenceRow): unknown {
  return { state, definition, sends, triggers_from };
}

/** Writes under the sequence's lock, unless it was paused, stopped or changed since it was read. The next look then does. */
export function whileUnchanged<T>(db: Database, sequence: SequenceRow, work: Work<T>): Promise<T | undefined> {
  return db.write(async (tx) => {
    await lockSequence(tx, sequence.id);
    const present = await findSequence(tx, sequence.id);
    return present && isDeepStrictEqual(essence(present), essence(sequence)) ? work(tx) : undefined;
  });
}
