// How a sequence treats a trigger, an exit and a step. Running it and replaying it both ask here.
import type { SequenceDefinition } from '../db/schema/sequence-values.js';
import { referencesOf, type Leaf, type Rule } from '../segments/rule.js';
import { join, leavesOf } from '../segments/tree.js';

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

/** Events keep their times, so such a rule can be asked who matched it earlier. A field has only its present value. */
export function readsOnlyEvents(rule: Rule): boolean {
  return leavesOf<Leaf>(rule).every((leaf) => {
    const kinds = referencesOf(leaf).map(({ kind }) => kind);
    return kinds.includes('event') && kinds.every((kind) => kind === 'event' || kind === 'property');
  });
}

/**
 * A newcomer to a rule is stale if they matched it at every one of these times. The oldest alone would not do: who
 * orders daily matched `count(order, 1h) > 0` a day ago too.
 */
export function staleTimes(now: number, maxAgeMs: number): number[] {
  return [1, 2, 3, 7, 30, 200, 1_500].map((part) => now - Math.ceil(maxAgeMs / part) - 1);
}
