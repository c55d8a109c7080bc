// SQLite holds its thread for a whole scan. On the worker's own, that would stop its heartbeat, the mails in flight
// and, inside a server, every link.
import { existsSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { runIfDue } from '../../campaigns/sends/runs.js';
import { fromReply, toPlainSettings, type PlainSettings, type Reply } from '../../db/apart.js';
import type { Installation } from '../../db/installation.js';
import { needsShortlist } from '../../db/ledger/shortlist.js';

const PROGRAM = new URL('./run-thread.js', import.meta.url);

export interface RunOrder {
  readonly settings: PlainSettings;
  readonly sendId: number;
  /** The time, if the worker has a clock of its own. */
  readonly now: number | undefined;
}

/** Makes the send's run if it is due, and returns how many deliveries it has added. */
export async function runApart(installation: Installation, sendId: number): Promise<number> {
  const { db, settings, clock } = installation;
  // No other connection can open a database in memory, and a bundler leaves no program to start.
  const canStart = settings.db !== ':memory:' && existsSync(PROGRAM);
  if (!canStart || !(await db.read(async (tx) => needsShortlist(tx)))) return runIfDue(installation, sendId);
  const order: RunOrder = {
    settings: toPlainSettings(settings),
    sendId,
    now: clock === Date.now ? undefined : clock(),
  };
  const thread = new Worker(PROGRAM, { workerData: order, execArgv: ['--no-warnings'] });
  const reply = await new Promise<Reply>((resolve, reject) => {
    thread.on('message', resolve).on('error', reject);
    thread.on('exit', (code) =>
      reject(new Error(`The thread that looks for recipients has ended (exit code ${code}).`)),
    );
  });
  return fromReply(reply) as number;
}
