import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Installation } from '../db/installation.js';
import type { RateLimit } from '../db/rate-usage.js';
import type { Limit } from '../db/schema/values.js';
import type { WorkerIdentity } from '../db/workers.js';
import type { Log } from '../log.js';
import { openTransport } from '../mail/open-transport.js';
import type { Transport } from '../mail/transport.js';
import { parseFrequencyCaps } from '../targeting/limits.js';
import { Connections } from './connections.js';
import type { Emit } from './events.js';
import { Journal } from './journal.js';
import { rateLimits } from './rate-budget.js';
import { Signal } from './signal.js';
import { Throttle } from './throttle.js';

/** The parts of one running worker. */
export interface WorkerContext {
  readonly installation: Installation;
  readonly workerId: string;
  readonly limits: readonly RateLimit[];
  readonly frequencyCaps: readonly Limit[];
  readonly transport: Transport;
  readonly connections: Connections;
  readonly connectionFree: Signal;
  readonly throttle: Throttle;
  readonly journal: Journal;
  readonly stopping: AbortSignal;
  readonly emit: Emit;
  readonly log: Log;
}

export function createContext(installation: Installation, stopping: AbortSignal, emit: Emit, log: Log): WorkerContext {
  const { db, settings } = installation;
  const workerId = randomUUID().slice(0, 13);
  const transport = openTransport(settings);
  const connectionFree = new Signal();
  const connections = new Connections(transport, settings.connections, log, () => connectionFree.raise());
  const identity = (): WorkerIdentity => ({
    id: workerId,
    host: hostname(),
    pid: process.pid,
    rate: settings.rate,
    problem: connections.outage ? `Cannot connect to ${transport.name}: ${connections.outage.reply}` : null,
  });
  return {
    installation,
    workerId,
    limits: rateLimits(settings.rate),
    frequencyCaps: parseFrequencyCaps(settings.frequencyCap),
    transport,
    connections,
    connectionFree,
    throttle: new Throttle(),
    journal: new Journal(db, identity, emit, installation.clock),
    stopping,
    emit,
    log,
  };
}
