import { eq, sql } from 'drizzle-orm';
import type { Session, Tables } from './database.js';

export type WorkerRow = Tables['workers']['$inferSelect'];
export type WorkerIdentity = Omit<WorkerRow, 'seen_at'>;

/** A worker that has not written for this long is taken for dead. */
const WORKER_TIMEOUT_MS = 15_000;

export async function recordHeartbeat(tx: Session, { id, host, pid, rate, problem }: WorkerIdentity): Promise<void> {
  await tx.run(sql`
    insert into ${tx.tables.workers} (id, host, pid, rate, problem, seen_at)
    values (${id}, ${host}, ${pid}, ${rate}, ${problem}, ${tx.dialect.clock})
    on conflict (id) do update set problem = excluded.problem, seen_at = excluded.seen_at`);
}

export async function removeWorker({ orm, tables: { workers } }: Session, id: string): Promise<void> {
  await orm.delete(workers).where(eq(workers.id, id));
}

export async function removeDeadWorkers({ orm, tables: { workers }, dialect }: Session): Promise<void> {
  await orm.delete(workers).where(sql`${workers.seen_at} < ${dialect.clock} - ${WORKER_TIMEOUT_MS}`);
}

export async function listLiveWorkers({ orm, tables: { workers }, dialect }: Session): Promise<WorkerRow[]> {
  return orm
    .select()
    .from(workers)
    .where(sql`${workers.seen_at} >= ${dialect.clock} - ${WORKER_TIMEOUT_MS}`);
}
