// What a changed file means for those who are inside: first in words, then done.
import { isDeepStrictEqual } from 'node:util';
import { versionsOf } from '../../campaigns/content/variants.js';
import { retire } from '../../campaigns/sends/earlier-sends.js';
import type { Session } from '../../db/database.js';
import type { SequenceDefinition, StepSend } from '../../db/schema/sequence-values.js';
import { countAtSteps, countPending, endEntries, listStepSends, moveToStep } from '../../db/sequences/control.js';
import type { SequenceRow } from '../../db/sequences/sequences.js';
import { plural } from '../../words.js';
import type { ComparedStep, Comparison } from './compare.js';
import { delayWords } from './delay-words.js';

/** For each of the old steps, the index of the new one that those at it go to. There is none past the end. */
function destinations(old: SequenceDefinition, { steps }: SequenceDefinition): (number | undefined)[] {
  const indexes = old.steps.map(({ campaign }) => steps.findIndex((step) => step.campaign === campaign));
  return indexes.map((_, from) => indexes.slice(from).find((index) => index >= 0));
}

export function variantsOf({ draft }: ComparedStep): (string | null)[] {
  return versionsOf(draft.content).map(({ variant }) => variant);
}

async function moveWords(tx: Session, running: SequenceRow, definition: SequenceDefinition): Promise<string[]> {
  const counts = await countAtSteps(tx, running.id);
  const targets = destinations(running.definition, definition);
  return running.definition.steps.flatMap(({ campaign, afterMs }, index) => {
    const { inside = 0, waiting = 0 } = counts.find((at) => at.campaignId === running.sends[index]!.campaignId) ?? {};
    const to = definition.steps[targets[index] ?? -1];
    if (to?.campaign !== campaign) {
      const fate = to ? `go on to ${to.campaign}` : 'finish';
      if (inside === 0) return `${campaign} is removed. Nobody is at that step.`;
      return `${campaign} is removed, and its pending mail is cancelled. ${plural(inside, 'user')} at that step will ${fate}.`;
    }
    if (to.afterMs === afterMs) return [];
    const delay = `${campaign} now comes ${delayWords(to.afterMs)}, not ${delayWords(afterMs)}`;
    if (waiting === 0) return `${delay}.`;
    const sooner = to.afterMs < afterMs ? ' Whoever has waited that long already gets it now.' : '';
    return `${delay}, also for the ${plural(waiting, 'user')} waiting for it.${sooner}`;
  });
}

async function stepWords(tx: Session, step: ComparedStep): Promise<string[]> {
  const { campaign, send, draft, isSame } = step;
  if (isSame) return [];
  if (!send) return [`${campaign.name} is new. Those inside get it unless they are past its place.`];
  const parts = { content: 'content', rule: 'rule', settings: 'settings', campaign_type: 'type' } as const;
  const changed = Object.entries(parts).flatMap(([key, word]) =>
    isDeepStrictEqual(send[key as keyof typeof parts], draft[key as keyof typeof parts]) ? [] : word,
  );
  const { pending, fitting } = await countPending(tx, send.id, variantsOf(step));
  return [
    [
      `${campaign.name} has changed${changed.length > 0 ? ` (${changed.join(', ')})` : ''}. Whoever has not had it gets the new version`,
      fitting > 0 ? `, ${plural(fitting, 'pending mail')} included.` : '.',
      pending > fitting
        ? ` ${plural(pending - fitting, 'pending mail')} of a variant that is gone will keep the old.`
        : '',
    ].join(''),
  ];
}

function settingWords(old: SequenceDefinition, next: SequenceDefinition): string[] {
  const differs = (...keys: (keyof SequenceDefinition)[]): boolean =>
    keys.some((key) => !isDeepStrictEqual(old[key], next[key]));
  const order = (of: SequenceDefinition, other: SequenceDefinition): string[] =>
    of.steps.map(({ campaign }) => campaign).filter((name) => other.steps.some(({ campaign }) => campaign === name));
  return [
    !isDeepStrictEqual(order(old, next), order(next, old)) &&
      'The steps are in another order. Those inside go on from the step that they are at, and get none twice.',
    differs('trigger') && 'The trigger has changed, and counts from now. Those inside stay.',
    differs('where', 'exit') && 'The new "where" and "exit" also hold for those inside.',
    differs('holdout') && 'The new holdout is for those who enter from now on. Those inside stay in their group.',
    differs('againMs', 'maxAgeMs') && 'The new "again" and "max_age" hold for triggers that are seen from now on.',
    differs('maxDelayMs') && 'The new "max_delay" also holds for those inside.',
    differs('goal', 'goalWindowMs', 'goalValue') && 'The report uses the new goal, also for earlier entries.',
  ].filter((words) => words !== false);
}

export async function describeChanges(
  tx: Session,
  { running, steps }: Comparison,
  definition: SequenceDefinition,
): Promise<string[]> {
  if (!running) return [];
  const words = await moveWords(tx, running, definition);
  for (const step of steps) words.push(...(await stepWords(tx, step)));
  return [...words, ...settingWords(running.definition, definition)];
}

/** It needs the sequence's lock and the ledger's. */
export async function carryOver(
  tx: Session,
  running: SequenceRow,
  { definition, sends }: { definition: SequenceDefinition; sends: readonly StepSend[] },
  now: number,
): Promise<void> {
  const isKept = (id: number): boolean => sends.some(({ campaignId }) => campaignId === id);
  const removed = (await listStepSends(tx, running.id)).filter(({ campaign_id }) => !isKept(campaign_id));
  await retire(
    tx,
    removed.map(({ id }) => id),
  );
  for (const [index, target] of destinations(running.definition, definition).entries()) {
    const from = running.sends[index]!.campaignId;
    if (target === undefined) {
      await endEntries(tx, running.id, { state: 'finished', atStep: from }, now);
      continue;
    }
    const to = { campaignId: sends[target]!.campaignId, afterMs: definition.steps[target]!.afterMs };
    if (to.campaignId !== from || to.afterMs !== running.definition.steps[index]!.afterMs)
      await moveToStep(tx, running.id, from, to, now);
  }
}
