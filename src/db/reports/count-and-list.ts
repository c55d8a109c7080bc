import { and, gt, sql, type SQL } from 'drizzle-orm';
import { integer } from '../../segments/sql-context.js';
import { only, type Session } from '../database.js';
import { firstBlocking, type Exclusion, type Guard } from '../users/guards.js';
import { userColumns, type User } from '../users/user-row.js';

export interface AudienceCount {
  /** Users for whom the rule holds. */
  readonly matched: number;
  readonly sendable: number;
  /** Each matched user who is not sendable, under the first reason that applies. */
  readonly excluded: Partial<Record<Exclusion, number>>;
}

/** `blocked` has, for each guard, the number of users whom it is the first to keep out. */
export function toAudienceCount(matched: number, guards: readonly Guard[], blocked: readonly number[]): AudienceCount {
  const excluded: AudienceCount['excluded'] = {};
  guards.forEach(({ reason }, index) => {
    if (blocked[index]) excluded[reason] = (excluded[reason] ?? 0) + blocked[index];
  });
  return { matched, sendable: blocked.reduce((left, users) => left - users, matched), excluded };
}

export async function countAudience(tx: Session, matches: SQL, guards: readonly Guard[]): Promise<AudienceCount> {
  // SQLite would sort every row for a `group by`, which takes as long as the rest.
  const counts = guards.map((_, index) => sql`, count(*) filter (where guard = ${integer(index)})`);
  const judged = sql`select ${firstBlocking(guards)} as guard from ${tx.tables.users} where ${matches} ${tx.dialect.fence}`;
  const [matched = 0, ...blocked] = only(
    await tx.rows<number[]>(sql`select count(*)${sql.join(counts)} from (${judged}) as judged`),
  );
  return toAudienceCount(matched, guards, blocked);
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
    user: Object.assign(user, { excluded: guards[guard]?.reason ?? null }),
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
