// The program of a thread that makes one run of a send.
import { parentPort, workerData } from 'node:worker_threads';
import { runIfDue } from '../../campaigns/sends/runs.js';
import { toFailure, toOptions, type Reply } from '../../db/apart.js';
import { openInstallation } from '../../db/installation.js';
import type { RunOrder } from './run-apart.js';

async function run({ settings, sendId, now }: RunOrder): Promise<Reply> {
  const installation = openInstallation({ ...toOptions(settings), clock: now === undefined ? undefined : () => now });
  try {
    return { answer: await runIfDue(installation, sendId) };
  } finally {
    await installation.db.close();
  }
}

parentPort?.postMessage(await run(workerData as RunOrder).catch(toFailure));
