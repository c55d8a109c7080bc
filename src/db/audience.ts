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

export async function listAudience(
  tx: Session,
  matches: SQL,
  guards: readonly Guard[],
  page: Page,
): Promise<ListedUser[]> {
  const { users } = tx.tables;
  const rows = await tx.orm
    .select({ ...userColumns(tx.tables), guard: firstBlocking(guards) })
    .from(users)
    .where(and(matches, gt(users.id, page.afterId ?? 0)))
    .orderBy(users.id)
    .limit(page.limit);
  return rows.map(({ guard, ...user }) => ({ ...user, excluded: guards[guard]?.reason ?? null }));
}
