// SQLite keeps no queue of writers: one that writes again at once can keep the others out for as long as it likes.
// So a process that waits for the write lock says so with an empty file beside the database.
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

// A waiter renews its mark at each try. An older one was left by a process that died.
const FRESH_MS = 250;
// Longer than the time between two tries of a waiter.
const GIVE_WAY_MS = 40;

/** The mark is only a hint, so no fault of its file may fail a write. */
function ifPossible<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export class WaitingMark {
  private readonly path: string;
  private isOurs = false;

  constructor(databasePath: string) {
    this.path = `${databasePath}-waiting`;
  }

  set(): void {
    this.isOurs = true;
    ifPossible(() => writeFileSync(this.path, ''));
  }

  clear(): void {
    if (this.isOurs) ifPossible(() => rmSync(this.path, { force: true }));
    this.isOurs = false;
  }

  isSet(): boolean {
    const mark = ifPossible(() => statSync(this.path, { throwIfNoEntry: false }));
    return mark !== undefined && Math.abs(Date.now() - mark.mtimeMs) < FRESH_MS;
  }

  /** Lets a process that was waiting already go first. */
  async giveWay(): Promise<void> {
    for (let waited = 0; waited < GIVE_WAY_MS && this.isSet(); waited += 2) await sleep(2);
  }
}
