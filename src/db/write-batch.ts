import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Database, Work } from './database.js';

/** One of many writes in a row. If it has kept another process waiting, it rests as long as it took, so that a queue can drain. */
export async function writeBatch<T>(db: Database, work: Work<T>): Promise<T> {
  let [started, sharing] = [0, false];
  const result = await db.write(async (tx) => {
    started = performance.now();
    const done = await work(tx);
    sharing = tx.keepsOthersWaiting();
    return done;
  });
  await (sharing ? sleep(performance.now() - started) : nextTurn());
  return result;
}
