import { sql } from 'drizzle-orm';
import type { Session } from '../database.js';
import type { EventMatch } from '../schema/sequence-values.js';
import type { StoredAttributes } from '../schema/values.js';
import type { UserContext } from '../users/source.js';
import type { User } from '../users/user-row.js';
import { eventLists } from './event-tables.js';

export interface PastTrigger {
  readonly at: number;
  readonly properties: StoredAttributes;
}

/** The latest events that match, of one user or of any. Newest first. */
export async function listPastTriggers(
  tx: Session,
  match: EventMatch,
  context: UserContext,
  { user, limit }: { user?: User; limit: number },
): Promise<PastTrigger[]> {
  const found: PastTrigger[] = [];
  for (const list of eventLists(tx, match, context)) {
    const from = user ? sql`${context.source.from} cross join ${list.from}` : list.withUsers;
    const rows = await tx.rows<[number]>(sql`
      select ${sql.join([list.at, ...list.properties.columns], sql`, `)} from ${from}
      where ${list.matches} ${user ? sql`and ${context.source.is(user)}` : sql``} order by 1 desc limit ${limit}`);
    found.push(...rows.map((row) => ({ at: row[0], properties: list.properties.read(row, 1) })));
  }
  return found.sort((a, b) => b.at - a.at).slice(0, limit);
}
