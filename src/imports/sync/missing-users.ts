// Finds the users whose rows the query no longer gives, and those whose rows it gives again.
import type { Database } from '../../db/database.js';
import { listSiblingQueries } from '../../db/sources.js';
import { listMembers, type Member } from '../../db/users/synced-users.js';
import { addressKey, idKey, KeyList } from '../users/row-keys.js';
import { fieldColumn, type UserTable } from '../users/user-table.js';
import { refuseIfShrunk } from './missing-rows.js';
import type { SyncRun } from './sync-run.js';

export interface MissingUsers {
  /** Their rows have gone since the last run. */
  readonly gone: Member[];
  /** Their rows went earlier. They are listed only for a run that has to say everything again. */
  readonly stillGone: Member[];
  readonly returned: Member[];
  /** Another query on the table gave them, and this one does not. */
  readonly ofOthers: Member[];
}

/** The titles of the address and, if there is one, the id. */
export function keyColumnsOf(table: UserTable): string[] {
  return ['email', 'external_id'].flatMap((field) => fieldColumn(table, field)?.title ?? []);
}

/** A title with dots may be a key inside a JSON column. */
function valueAt(row: Readonly<Record<string, unknown>>, title: string): unknown {
  return title in row
    ? row[title]
    : title.split('.').reduce<unknown>((value, key) => (value as Record<string, unknown> | null)?.[key], row);
}

/** Rows that were rejected are there too. */
async function presentKeys(
  run: SyncRun,
  table: UserTable | undefined,
  titles: readonly string[],
): Promise<(key: number) => boolean> {
  const keys = new KeyList();
  const add = (address: unknown, id: unknown): void => [addressKey(address), idKey(id)].forEach((key) => keys.add(key));
  if (!run.whole) {
    const columns = titles.some((title) => title.includes('.')) ? undefined : titles;
    for await (const rows of run.allRows(columns))
      for (const row of rows) add(valueAt(row, titles[0]!), titles[1] && valueAt(row, titles[1]));
  } else if (table) {
    const [address, id] = [fieldColumn(table, 'email')!.index, fieldColumn(table, 'external_id')?.index ?? -1];
    for await (const { rows } of table.source.batches()) for (const { cells } of rows) add(cells[address], cells[id]);
  }
  return keys.lookUp();
}

/** `table` is missing if no row was read. Under `renumbers`, a user whose address is still given is not gone. */
export async function findMissingUsers(
  db: Database,
  run: SyncRun,
  table: UserTable | undefined,
  renumbers: boolean,
): Promise<MissingUsers> {
  const found: MissingUsers = { gone: [], stillGone: [], returned: [], ofOthers: [] };
  const { query, whole, missing } = run;
  const before = query?.state.keyColumns;
  if (!query || missing === 'keep' || (!whole && !before)) return found;
  let present: ((key: number) => boolean) | undefined;
  async function isGiven({ key, address }: Member): Promise<boolean> {
    present ??= await presentKeys(run, table, before ?? []);
    return present(key) || (address !== undefined && present(addressKey(address)));
  }

  const byAddress = renumbers || (table !== undefined && whole && keyColumnsOf(table).join() !== before?.join());
  const replaces = whole && (before === undefined || (missing === 'deleted' && !query.state.replaced));
  const own = new Set<number>();
  let known = 0;
  for await (const members of listMembers(db, query.id, byAddress)) {
    for (const member of members) {
      const given = present?.(member.key) === true || (await isGiven(member));
      if (replaces) own.add(member.userId);
      if (!member.gone) known += 1;
      if (!member.gone && !given) found.gone.push(member);
      else if (member.gone && given && present!(member.key)) found.returned.push(member);
      else if (member.gone && !given && query.state.readAll) found.stillGone.push(member);
    }
  }
  refuseIfShrunk(known, found.gone.length, missing);

  for (const sibling of replaces && table ? await db.read((tx) => listSiblingQueries(tx, query)) : []) {
    for await (const members of listMembers(db, sibling, true)) {
      for (const member of members)
        if (!member.gone && !own.has(member.userId) && !(await isGiven(member)) && own.add(member.userId))
          found.ofOthers.push(member);
    }
  }
  return found;
}
