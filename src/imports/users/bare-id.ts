// Whether a column that is called just `id` holds the users' ids. In a file it may be no more than a row number, and
// two tables both count from 1. Taken for the id, it would then give users each other's addresses.
import { normalizeAddress } from '../../address.js';
import type { Database } from '../../db/database.js';
import { readIfSetUp } from '../../db/installation.js';
import { listSources } from '../../db/sources.js';
import { findBorrowers, findUsersByEmail, findUsersByExternalId } from '../../db/users/users.js';
import { foldEmail, foldName } from '../../segments/values/fold.js';
import { textOf } from '../../segments/values/readings.js';

export type Sample = readonly [id: unknown, address: unknown];

interface Agreement {
  /** The id and the address are one stored user's. */
  readonly same: number;
  /** The id is stored with another address. */
  readonly moved: number;
  /** The address is stored with another id. */
  readonly renumbered: number;
  readonly otherTableHasIds: boolean;
}

function compare(db: Database, samples: readonly Sample[], tableKey?: string): Promise<Agreement | undefined> {
  const pairs = samples
    .map(([id, address]) => ({
      id: textOf(id).trim().replaceAll('\0', ''),
      key: foldEmail(normalizeAddress(textOf(address)) ?? ''),
    }))
    .filter(({ id, key }) => id !== '' && key !== '');
  return readIfSetUp(db, async (tx) => {
    const owners = await findUsersByExternalId(
      tx,
      pairs.map(({ id }) => id),
    );
    const holders = await findUsersByEmail(
      tx,
      pairs.map(({ key }) => key),
    );
    const borrowers = await findBorrowers(
      tx,
      holders.map(({ id }) => id),
    );
    const addressOf = new Map(owners.map(({ external_id, email }) => [external_id, foldEmail(email)]));
    const idOf = new Map(
      holders.filter(({ id }) => !borrowers.has(id)).map(({ email, external_id }) => [foldEmail(email), external_id]),
    );
    return {
      same: pairs.filter(({ id, key }) => addressOf.get(id) === key).length,
      moved: pairs.filter(({ id, key }) => (addressOf.get(id) ?? key) !== key).length,
      renumbered: pairs.filter(({ id, key }) => (idOf.get(key) ?? id) !== id).length,
      otherTableHasIds: (await listSources(tx, 'table')).some(({ key, mapping }) => key !== tableKey && mapping.hasIds),
    };
  });
}

/** In a file it must agree with the ids that are stored. In a table of the app's, it is enough that nothing disagrees. */
export async function isBareIdTheirs(db: Database, samples: readonly Sample[], tableKey?: string): Promise<boolean> {
  const found = await compare(db, samples, tableKey);
  if (found && found.same > 0) return found.same >= Math.max(found.moved, found.renumbered);
  return tableKey !== undefined && (!found || (found.moved < 2 && found.renumbered === 0 && !found.otherTableHasIds));
}

/** What the key of an app's table may be called, the likeliest first: that of `ps_customer` is `id_customer`. */
export function idNamesOf(table = ''): string[] {
  const one = foldName(table).split('_').at(-1)!.replace(/s$/, '');
  return ['id', `${one}_id`, `id_${one}`, `${one}id`, 'uid', 'pk'];
}
