// Users and events that a program hands over one call at a time.
import { randomInt } from 'node:crypto';
import { insertEvents, type NewEvent } from '../db/events.js';
import type { Installation } from '../db/installation.js';
import { findUserIds } from '../db/users.js';
import { foldEmail } from '../segments/fold.js';
import type { Time } from '../segments/time.js';
import type { Attributes } from '../segments/user.js';
import { requireUser } from '../targeting/find-user.js';
import { contentOf, fingerprintOf, toEventData } from './event-input.js';
import type { Tally } from './import-table.js';
import { upsertUsers } from './upsert-users.js';
import { toUserChange, type UserInput } from './user-change.js';
import { invalid, toEmail } from './values.js';

const MAX_BATCH = 5_000;

export interface EventInput {
  readonly email: string;
  readonly type: string;
  /** Default: now. */
  readonly at?: Time;
  /** An event with an id counts once, however often it is recorded. */
  readonly id?: string;
  readonly properties?: Attributes;
}

function requireBatch(items: readonly unknown[]): void {
  if (items.length > MAX_BATCH) throw invalid(`One call takes at most ${MAX_BATCH} rows.`);
}

/** All or nothing. */
export async function putUsers({ db, settings }: Installation, users: readonly UserInput[]): Promise<Tally> {
  requireBatch(users);
  const changes = users.map((user) => toUserChange(user, settings.timezone));
  return db.write(async (tx) => {
    const tally = { created: 0, updated: 0, unchanged: 0 };
    for (const result of await upsertUsers(tx, changes, {})) {
      if (typeof result !== 'string') throw invalid(result.rejected);
      tally[result] += 1;
    }
    return tally;
  });
}

/** All or nothing. */
export async function putEvents({ db, settings, clock }: Installation, events: readonly EventInput[]): Promise<Tally> {
  requireBatch(events);
  const owned = events.map((event) => ({
    email: toEmail(event.email),
    data: toEventData({ ...event, at: event.at ?? clock() }, event.properties, settings.timezone),
  }));
  return db.write(async (tx) => {
    const ids = await findUserIds(
      tx,
      owned.map(({ email }) => email),
    );
    const rows: NewEvent[] = [];
    for (const { email, data } of owned) {
      // With no id, each call is an event of its own.
      const fingerprint = data.external_id === null ? randomInt(2 ** 48 - 1) : fingerprintOf(contentOf(data));
      rows.push({ ...data, user_id: ids.get(foldEmail(email)) ?? (await requireUser(tx, email)).id, fingerprint });
    }
    const created = await insertEvents(tx, rows);
    return { created, updated: 0, unchanged: rows.length - created };
  });
}
