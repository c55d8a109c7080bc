import { refuseIfAny } from '../../campaigns/checks/problem.js';
import { readIfSetUp, type Installation } from '../../db/installation.js';
import { indexEvents } from '../../db/sequences/event-index.js';
import { listSequences } from '../../db/sequences/sequences.js';
import { listLiveWorkers } from '../../db/workers.js';
import type { SequenceInput } from '../file/sequence-input.js';
import { openForTriggers } from './baseline.js';
import { checkSequence, effectOf, type SequenceCheck } from './check.js';
import { lockAndCompare, storeSequence } from './store.js';

export interface StartedSequence extends Omit<SequenceCheck, 'ready' | 'problems'> {
  /** Without one, nobody enters and nothing is sent. */
  readonly workerRunning: boolean;
}

/** A welcome series may be started before there is any user, and so any database. Only a write makes one. */
async function setUp({ db }: Installation): Promise<void> {
  if (!(await readIfSetUp(db, listSequences))) await db.write(listSequences);
}

export async function checkStart(installation: Installation, source: string | SequenceInput): Promise<SequenceCheck> {
  await setUp(installation);
  return (await checkSequence(installation, source)).check;
}

export async function startSequence(
  installation: Installation,
  source: string | SequenceInput,
): Promise<StartedSequence> {
  const { db, clock } = installation;
  await setUp(installation);
  // The check renders mail, for which no other writer should have to wait.
  const { prepared, check } = await checkSequence(installation, source);
  const { ready: _, problems, ...checked } = check;
  refuseIfAny(problems);
  await db.write((tx) => indexEvents(tx, clock()));
  const { sequence, effect } = await db.write(async (tx) => {
    const comparison = await lockAndCompare(tx, prepared);
    return {
      effect: await effectOf(tx, prepared, comparison),
      sequence: await storeSequence(tx, prepared, comparison, clock()),
    };
  });
  await openForTriggers(installation, sequence);
  return { ...checked, ...effect, workerRunning: (await db.read(listLiveWorkers)).length > 0 };
}
