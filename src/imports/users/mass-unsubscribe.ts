// An import that unsubscribes a good part of the users is more likely a mistake than their wish.
import type { Database } from '../../db/database.js';
import { readIfSetUp } from '../../db/installation.js';
import { countSubscribed, findUsersByEmail, findUsersByExternalId } from '../../db/users/users.js';
import { saysNo } from '../../users/consent/of-change.js';
import { formatNumber, plural } from '../../words.js';
import type { Table } from '../columns/table.js';
import type { UserRowReader } from './user-rows.js';

const [LEAST_SHARE, LEAST_USERS] = [0.2, 5];

export interface MassUnsubscribe {
  readonly leaving: number;
  /** The users who are stored and have not unsubscribed. */
  readonly subscribed: number;
}

function ifLarge(found: MassUnsubscribe): MassUnsubscribe | undefined {
  return found.leaving >= Math.max(LEAST_USERS, found.subscribed * LEAST_SHARE) ? found : undefined;
}

/** Reads the tables once more, before anything is stored. */
export async function foreseeMassUnsubscribe(
  db: Database,
  tables: ReadonlyMap<Table, UserRowReader>,
): Promise<MassUnsubscribe | undefined> {
  const able = [...tables].filter(([, reader]) => reader.consent.canUnsubscribe);
  const subscribed = able.length === 0 ? 0 : ((await readIfSetUp(db, countSubscribed)) ?? 0);
  if (subscribed < LEAST_USERS) return undefined;
  const leaving = new Set<number>();
  for (const [{ source }, reader] of able) {
    for await (const { rows } of source.batches()) {
      const refusals = rows
        .filter((row) => saysNo(reader.consent.read(row).said))
        .map((row) => reader.readRejected(row));
      if (refusals.length === 0) continue;
      const users = await db.read(async (tx) => [
        ...(await findUsersByEmail(
          tx,
          refusals.flatMap(({ email }) => email ?? []),
        )),
        ...(await findUsersByExternalId(
          tx,
          refusals.flatMap(({ external_id }) => external_id ?? []),
        )),
      ]);
      for (const { id, unsubscribed_at } of users) if (!unsubscribed_at) leaving.add(id);
    }
  }
  return ifLarge({ leaving: leaving.size, subscribed });
}

/** For an import that nobody was asked about. `highestOldUser` is from before it began. */
export async function massUnsubscribeWarnings(
  db: Database,
  importId: number,
  leaving: number,
  highestOldUser: number,
): Promise<string[]> {
  if (leaving < LEAST_USERS) return [];
  const subscribed = leaving + (await db.read((tx) => countSubscribed(tx, highestOldUser)));
  if (!ifLarge({ leaving, subscribed })) return [];
  return [
    `This has unsubscribed ${formatNumber(leaving)} of the ${plural(subscribed, 'user')} who were subscribed. ` +
      `If that is wrong, take it back with "segmail imports undo ${importId}".`,
  ];
}
