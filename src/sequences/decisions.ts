// How a sequence treats a trigger, an exit and a step. Running it and replaying it both ask here.
import type { SequenceDefinition } from '../db/schema/sequence-values.js';
import type { Leaf, Rule } from '../segments/rule.js';
import { join } from '../segments/tree.js';

export const EXITED = 'exit';

/** A user's latest entry. */
export interface LastEntry {
  readonly triggeredAt: number;
  /** Not set while they are inside. */
  readonly endedAt: number | undefined;
}

/** Why a trigger at this time enters nobody, given the user's latest entry. */
export function whyNotAgain(
  { trigger, againMs }: SequenceDefinition,
  last: LastEntry | undefined,
  at: number,
): string | undefined {
  if (!last) return undefined;
  if (at <= last.triggeredAt || last.endedAt === undefined || at < last.endedAt) return 'already inside';
  if (againMs === undefined) return 'enters' in trigger ? 'has been in it' : undefined;
  return at - last.triggeredAt < againMs ? 'too soon after the last entry' : undefined;
}

/** Holds for the users whom the sequence holds out. The salt cannot change, or users would change arms. */
export function holdoutRule(name: string, { holdout }: SequenceDefinition): Rule | undefined {
  return holdout ? { kind: 'bucket', from: 0, to: holdout, salt: `holdout\nsequence\n${name}` } : undefined;
}

/** The rule of a step's send. The claim checks it, and the exit's event besides. */
export function stepRule({ where, exit, steps }: SequenceDefinition, index: number): Rule {
  const stays: Rule | undefined = exit?.where && { kind: 'not', rule: exit.where };
  return join<Leaf>(
    'and',
    [where, stays, steps[index]?.where].filter((rule) => rule !== undefined),
  );
}
