import { isDeepStrictEqual } from 'node:util';
import type { Installation } from '../../db/installation.js';
import { findSequence, lockSequence, updateSequence, type SequenceRow } from '../../db/sequences/sequences.js';
import { takeBaseline } from '../running/rule-triggers.js';

/** Notes who matches a new `enters` rule already. If that is cut short, nobody enters until a start or a resume. */
export async function openForTriggers({ db, clock }: Installation, sequence: SequenceRow): Promise<void> {
  if (sequence.triggers_from !== null) return;
  const now = clock();
  await takeBaseline(db, sequence, now);
  await db.write(async (tx) => {
    await lockSequence(tx, sequence.id);
    const { definition, state, triggers_from } = (await findSequence(tx, sequence.id))!;
    const isSame = state !== 'stopped' && isDeepStrictEqual(definition.trigger, sequence.definition.trigger);
    if (isSame && triggers_from === null) await updateSequence(tx, sequence.id, { triggers_from: new Date(now) });
  });
}
