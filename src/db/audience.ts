import { and, gt, sql, type SQL } from 'drizzle-orm';
import type { Session } from './database.js';
import { firstBlocking, type Exclusion, type Guard } from './guards.js';
import { userColumns, type User } from './user-row.js';

export interface AudienceCount {
  /** Users for whom the rule holds. */
  readonly matched: number;
  readonly sendable: number;
  /** Each matched user who is not sendable, under the first reason that applies. */
  readonly excluded: Partial<Record<Exclusion, number>>;
}

export async function countAudience(tx: Session, matches: SQL, guards: readonly Guard[]): Promise<AudienceCount> {
  const rows = await tx.all<{ guard: number; users: number }>(
    sql`select ${firstBlocking(guards)} as guard, count(*) as users from ${tx.tables.users}
      where ${matches} group by 1 order by 1`,
  );
  const count = { matched: 0, sendable: 0, excluded: {} as AudienceCount['excluded'] };
  for (const { guard, users } of rows) {
    const reason = guards[guard]?.reason;
    count.matched += users;
    if (reason === undefined) count.sendable = users;
    else count.excluded[reason] = (count.excluded[reason] ?? 0) + users;
  }
  return count;
}

export interface ListedUser extends User {
  /** Why the user is not sendable, or null. */
  readonly excluded: Exclusion | null;
}

export interface Page {
  readonly limit: number;
  readonly afterId?: number;
}

/** By a key, with the users who lack it last, and then by id. */
export interface Order {
  readonly key?: SQL;
  readonly descending?: boolean;
  readonly after?: { readonly value: string | number | null; readonly id: number };
}

function isAfter({ tables: { users } }: Session, { key, descending, after }: Order): SQL | undefined {
  if (!after) return undefined;
  const later = gt(users.id, after.id);
  if (!key) return later;
  if (after.value === null) return sql`(${key} is null and ${later})`;
  return sql`(${key} ${sql.raw(descending ? '<' : '>')} ${after.value} or ${key} is null or (${key} = ${after.value} and ${later}))`;
}

export async function listSorted(
  tx: Session,
  matches: SQL,
  guards: readonly Guard[],
  order: Order,
  limit: number,
): Promise<{ user: ListedUser; value: unknown }[]> {
  const { users } = tx.tables;
  const { key, descending } = order;
  const rows = await tx.orm
    .select({ ...userColumns(tx.tables), guard: firstBlocking(guards), value: sql`${key ?? sql`null`}` })
    .from(users)
    .where(and(matches, isAfter(tx, order)))
    .orderBy(...(key ? [sql`${key} ${sql.raw(descending ? 'desc' : 'asc')} nulls last`] : []), users.id)
    .limit(limit);
  return rows.map(({ guard, value, ...user }) => ({
    user: { ...user, excluded: guards[guard]?.reason ?? null },
    value,
  }));
}

export async function listAudience(
  tx: Session,
  matches: SQL,
  guards: readonly Guard[],
  page: Page,
): Promise<ListedUser[]> {
  const rows = await listSorted(tx, matches, guards, { after: { value: null, id: page.afterId ?? 0 } }, page.limit);
  return rows.map(({ user }) => user);
}
