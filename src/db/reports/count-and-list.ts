import { sql, type SQL } from 'drizzle-orm';
import { integer } from '../../segments/sql-context.js';
import { only, type Session } from '../database.js';
import { firstBlocking, type Exclusion, type Guard } from '../users/guards.js';
import { usersOf } from '../users/open-source.js';
import type { UserSource } from '../users/source.js';
import type { User } from '../users/user-row.js';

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
  const judged = sql`select ${firstBlocking(guards)} as guard from ${(await usersOf(tx)).from} where ${matches} ${tx.dialect.fence}`;
  const [matched = 0, ...blocked] = only(
    await tx.rows<number[]>(sql`select count(*)${sql.join(counts)} from (${judged}) as judged`),
  );
  return toAudienceCount(matched, guards, blocked);
}

export interface ListedUser extends User {
  /** Why the user is not sendable, or null. */
  readonly excluded: Exclusion | null;
}

/** By a key, with the users who lack it last, and then by id. */
export interface Order {
  readonly key?: SQL;
  readonly descending?: boolean;
  readonly after?: { readonly value: string | number | null; readonly id: string | number };
}

function isAfter(source: UserSource, { key, descending, after }: Order): SQL {
  if (!after) return sql`true`;
  const later = source.after(after.id);
  if (!key) return later;
  if (after.value === null) return sql`(${key} is null and ${later})`;
  return sql`(${key} ${sql.raw(descending ? '<' : '>')} ${after.value} or ${key} is null or (${key} = ${after.value} and ${later}))`;
}

export interface SortedUser {
  readonly user: ListedUser;
  /** Their place in the order. */
  readonly place: NonNullable<Order['after']>;
}

export async function listSorted(
  tx: Session,
  matches: SQL,
  guards: readonly Guard[],
  order: Order,
  limit: number,
): Promise<SortedUser[]> {
  const source = await usersOf(tx);
  const { key, descending } = order;
  const first = [firstBlocking(guards), key ?? sql`null`, source.keyText];
  const rows = await tx.rows<[number, string | number | null, string | number]>(sql`
    select ${sql.join([...first, ...source.columns], sql`, `)} from ${source.from} where ${matches} and ${isAfter(source, order)}
    order by ${key ? sql`${key} ${sql.raw(descending ? 'desc' : 'asc')} nulls last, ` : sql``}${source.key} limit ${integer(limit)}`);
  return rows.map((row) => ({
    user: Object.assign(source.read(row, first.length), { excluded: guards[row[0]]?.reason ?? null }),
    place: { value: row[1], id: row[2] },
  }));
}

export async function listAudience(
  tx: Session,
  matches: SQL,
  guards: readonly Guard[],
  limit: number,
): Promise<ListedUser[]> {
  return (await listSorted(tx, matches, guards, {}, limit)).map(({ user }) => user);
}

/** Every time zone that some user has. */
export async function listZones(tx: Session): Promise<string[]> {
  const source = await usersOf(tx);
  return (await tx.rows<[string | null]>(sql`select distinct ${source.text('timezone')} from ${source.from}`)).flatMap(
    ([zone]) => zone ?? [],
  );
}
