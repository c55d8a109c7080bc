// Nothing makes an app's addresses unique. Rows that share one get one mail between them, and none if any has opted out.
import { sql, type SQL } from 'drizzle-orm';
import type { Session } from '../database.js';
import { passesAll, type Guard } from '../users/guards.js';
import type { AppUsers } from './app-users.js';

/**
 * Gives the guards to put after `guards`. Of the rows that match and pass, the first gets the mail. `only` is the folded
 * address of the one user who is asked about, if that is all.
 */
export async function sharedAddressGuards(
  tx: Session,
  source: AppUsers,
  matches: SQL,
  guards: readonly Guard[],
  only?: string,
): Promise<Guard[]> {
  const { view, from, address, id, key, keyText, unsubscribed, description } = source;
  const shared =
    only === undefined
      ? (
          await tx.rows<[string]>(
            sql`select ${address} from ${view} where ${address} <> '' group by 1 having count(*) > 1`,
          )
        ).flat()
      : [only];
  if (shared.length === 0) return [];
  const flag = (holds: SQL): SQL => sql`case when ${holds} then 1 else 0 end`;
  const rows = await tx.rows<[string, string, number, number]>(sql`
    select ${keyText}, ${address}, ${flag(unsubscribed)}, ${flag(sql`${matches} and ${passesAll(guards)}`)}
    from ${from} where ${tx.dialect.among(address, shared)} and ${id.sql} is not null order by ${key}`);
  const refused = new Set(rows.filter(([, , hasLeft]) => hasLeft).map(([, shares]) => shares));
  const [served, blocked] = [new Set<string>(), { unsubscribed: [] as string[], duplicate_address: [] as string[] }];
  for (const [user, shares, , passes] of rows) {
    if (!passes) continue;
    if (refused.has(shares)) blocked.unsubscribed.push(user);
    else if (served.has(shares)) blocked.duplicate_address.push(user);
    served.add(shares);
  }
  const { values } = description;
  return (['unsubscribed', 'duplicate_address'] as const)
    .filter((reason) => blocked[reason].length > 0)
    .map((reason) => ({
      reason,
      blocks: sql`((${values.among(id, sql.param(values.listOf(id, blocked[reason])))}) is true)`,
    }));
}
