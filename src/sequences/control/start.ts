import { refuseIfAny, type Problem } from '../../campaigns/checks/problem.js';
import { assessStep } from '../../campaigns/checks/readiness.js';
import type { Database, Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import type { SequenceState } from '../../db/schema/sequence-values.js';
import { updateSequence, type SequenceRow } from '../../db/sequences/sequences.js';
import { countAtSteps } from '../../db/sequences/control.js';
import { listLiveWorkers } from '../../db/workers.js';
import { refreshAnyCopy } from '../../imports/app-copy/refresh.js';
import { prepareSequence, type PreparedSequence } from '../file/prepare.js';
import { readSequenceFile } from '../file/sequence-file.js';
import type { SequenceInput } from '../file/sequence-input.js';
import { takeBaseline } from '../running/rule-triggers.js';
import { whileUnchanged } from '../running/while-unchanged.js';
import { describeChanges } from './changes.js';
import { compareWithStored, type Comparison } from './compare.js';
import { lockAndCompare, storeSequence } from './store.js';

interface Effect {
  /** `restarted` is a stopped sequence that starts afresh. */
  readonly outcome: 'started' | 'restarted' | 'changed' | 'unchanged';
  /** How many users are inside before the start. */
  readonly inside: number;
  /** What a changed file means for them. */
  readonly changes: string[];
  /** After the start. A paused sequence stays paused. */
  readonly state: SequenceState;
}

export interface SequenceCheck extends Effect {
  readonly sequence: string;
  readonly steps: { readonly campaign: string; readonly afterMs: number; readonly subject: string }[];
  readonly ready: boolean;
  /** Everything that makes the start refuse. A fault in a file is thrown instead. */
  readonly problems: Problem[];
  readonly warnings: string[];
}

export interface StartedSequence extends Omit<SequenceCheck, 'ready' | 'problems'> {
  /** Without one, nobody enters and nothing is sent. */
  readonly workerRunning: boolean;
}

async function effectOf(tx: Session, { definition }: PreparedSequence, comparison: Comparison): Promise<Effect> {
  const { stored, running, isSame } = comparison;
  if (!running) return { outcome: stored ? 'restarted' : 'started', inside: 0, changes: [], state: 'active' };
  return {
    outcome: isSame ? 'unchanged' : 'changed',
    inside: (await countAtSteps(tx, running.id)).reduce((sum, { inside }) => sum + inside, 0),
    changes: await describeChanges(tx, comparison, definition),
    state: running.state,
  };
}

function pauseWarnings(name: string, { running, steps }: Comparison): string[] {
  const paused =
    running?.state === 'paused'
      ? [name]
      : steps.flatMap(({ send, campaign }) => (send?.state === 'paused' ? campaign.name : []));
  return paused.map((what) => `${what} is paused, and stays so until "segmail sequence resume ${name}".`);
}

/** Reads the sequence, and tries each step's mail. It writes nothing. */
export function checkSequence(
  { db, settings, clock }: Installation,
  source: string | SequenceInput,
): Promise<{ prepared: PreparedSequence; check: SequenceCheck }> {
  const given = typeof source === 'string' ? readSequenceFile(source) : source;
  return db.read(async (tx) => {
    const prepared = await prepareSequence(tx, given, settings);
    const { name, definition } = prepared;
    const comparison = await compareWithStored(tx, prepared);
    const problems = new Map<string, Problem>();
    const warnings = new Set([...prepared.warnings, ...pauseWarnings(name, comparison)]);
    const steps: SequenceCheck['steps'] = [];
    for (const [index, { campaign, stored }] of comparison.steps.entries()) {
      const row = { id: stored?.id ?? 0, created_at: new Date(clock()), ...campaign };
      const step = await assessStep(tx, row, definition, prepared.settings, clock());
      for (const { code, message } of step.problems) {
        const placed = code === 'template' ? `${campaign.placeOf()}: ${message}` : message;
        problems.set(placed, { code, message: placed });
      }
      for (const warning of step.warnings) warnings.add(`${campaign.name}: ${warning}`);
      steps.push({ campaign: campaign.name, afterMs: definition.steps[index]!.afterMs, subject: step.subject });
    }
    const readiness = { ready: problems.size === 0, problems: [...problems.values()], warnings: [...warnings] };
    return { prepared, check: { sequence: name, ...(await effectOf(tx, prepared, comparison)), steps, ...readiness } };
  });
}

/** If this is cut short, nobody enters until the file is started again. */
async function openForTriggers(db: Database, sequence: SequenceRow, now: number): Promise<void> {
  await takeBaseline(db, sequence, now);
  await whileUnchanged(db, sequence, (tx) => updateSequence(tx, sequence.id, { triggers_from: new Date(now) }));
}

export async function startSequence(
  installation: Installation,
  source: string | SequenceInput,
): Promise<StartedSequence> {
  const { db, clock } = installation;
  const ofCopy = await refreshAnyCopy(installation);
  // The check renders mail, for which no other writer should have to wait.
  const { prepared, check } = await checkSequence(installation, source);
  refuseIfAny(check.problems);
  const { sequence, effect } = await db.write(async (tx) => {
    const comparison = await lockAndCompare(tx, prepared);
    return {
      effect: await effectOf(tx, prepared, comparison),
      sequence: await storeSequence(tx, prepared, comparison, clock()),
    };
  });
  if (sequence.triggers_from === null) await openForTriggers(db, sequence, clock());
  return {
    sequence: sequence.name,
    ...effect,
    steps: check.steps,
    workerRunning: (await db.read(listLiveWorkers)).length > 0,
    warnings: [...ofCopy, ...check.warnings],
  };
}
