// A worker's part in keeping the copy of an app's users current.
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import type { AppLink } from '../../db/mapping/app-link.js';
import { lastFilling } from '../../db/users/app-copy.js';
import type { Rereader } from '../../imports/app-copy/reread.js';
import type { Log } from '../../log.js';
import { referencesOf } from '../../segments/rule.js';
import { fold } from '../../segments/values/fold.js';
import type { RunningSend } from '../running-send.js';

// The rest between two fillings is a minute, or this many times as long as the last one took.
const MIN_REST_MS = 60_000;
const REST_FACTOR = 10;

function eventTypesOf({ check: { rule, segments }, exitEvent }: RunningSend): string[] {
  const references = [rule, ...Object.values(segments)].flatMap(referencesOf);
  const types = references.flatMap(({ kind, name }) => (kind === 'event' ? name : []));
  return [...types, ...(exitEvent === undefined ? [] : [exitEvent])].map(fold);
}

export class CopyKeeper {
  private rereader: Promise<Rereader> | undefined;
  private readonly running = new Set<Promise<unknown>>();
  private notBefore = -Infinity;

  constructor(
    private readonly installation: Installation,
    private readonly app: AppLink,
    private readonly stopping: AbortSignal,
    private readonly log: Log,
  ) {}

  /** Fills a copy that has never been filled, and gets ready to read users again. */
  open(): Promise<Rereader> {
    const { installation, app } = this;
    this.rereader ??= this.fill(async (tx) => (await lastFilling(tx)) === undefined)
      .then(() => import('../../imports/app-copy/reread.js'))
      .then(({ Rereader }) => new Rereader(installation, app));
    return this.rereader.catch((error: unknown) => {
      this.rereader = undefined;
      throw error;
    });
  }

  /** Reads from the app all that the check will ask about these users. Returns how long the app took. */
  async reread(userIds: readonly number[], send: RunningSend): Promise<number> {
    return (await this.open()).reread(userIds, eventTypesOf(send));
  }

  /** Fills the copy, unless `isWanted` says no before this worker's turn has come. */
  async fill(isWanted: (tx: Session) => Promise<boolean>): Promise<void> {
    const { installation, app, stopping: signal } = this;
    const filling = import('../../imports/app-copy/fill-copy.js').then(({ fillCopy }) =>
      fillCopy(installation, app, { signal }, isWanted),
    );
    this.running.add(filling);
    const result = await filling.finally(() => this.running.delete(filling));
    if (!result?.users) return;
    const tables = [result.users, ...Object.values(result.events)];
    const changed = tables.reduce((sum, { created, updated }) => sum + created + updated, 0);
    this.log[changed > 0 ? 'info' : 'debug']({ changed, rejected: result.users.rejected }, 'refreshed the copy');
  }

  /** Fills the copy if its rest is over. After a failure, it rests too. */
  async keepCurrent(): Promise<void> {
    const { db, clock } = this.installation;
    const isDue = async (tx: Session): Promise<boolean> => {
      const last = await lastFilling(tx);
      return !last || Math.abs(clock() - last.began) >= last.tookMs + Math.max(MIN_REST_MS, REST_FACTOR * last.tookMs);
    };
    if (clock() < this.notBefore || !(await db.read(isDue))) return;
    const started = performance.now();
    await this.fill(isDue).catch((error: unknown) => {
      this.notBefore = clock() + Math.max(MIN_REST_MS, REST_FACTOR * (performance.now() - started));
      throw error;
    });
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.running);
    (await this.rereader?.catch(() => undefined))?.close();
  }
}
