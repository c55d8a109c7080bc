// Which of a campaign's sends make up one test of variants, and how that test ended.
import { and, desc, eq, inArray, isNotNull, ne, sql, type SQL } from 'drizzle-orm';
import type { SendRow } from './campaigns.js';
import type { Session } from './database.js';
import type { SendSettings, Variant } from './schema/values.js';

/** Which variant went to the users outside a test's share, and why. */
export interface TestDecision {
  readonly winner: string;
  /** Whether it beat every other variant by more than chance explains. */
  readonly clear: boolean;
  readonly reason: string;
}

/** The settings of the send that decided a test. */
interface DecidedSettings extends SendSettings {
  readonly decision?: TestDecision;
}

function wordingOf(variants: readonly Variant[]): string {
  const parts = variants.map(({ name, subject, preheader, from, body }) => [name, subject, preheader, from, body]);
  return parts
    .map((part) => part.join('\0').replace(/\s+/g, ' '))
    .sort()
    .join('\n');
}

/**
 * Holds for the sends in which each variant is the same mail as here. The content's hash alone does not tell: it
 * leaves out senders and preheaders, and which mail has which name.
 */
export async function ofSameTest(
  { orm, tables: { sends } }: Session,
  campaignId: number,
  contentHash: string,
  variants: readonly Variant[],
): Promise<SQL> {
  const stored = sql<string>`(${sends.content} ->> 'variants')`;
  const alike = sql`${sends.campaign_id} = ${campaignId} and ${sends.content_hash} = ${contentHash}`;
  const found = await orm
    .selectDistinct({ stored })
    .from(sends)
    .where(and(alike, isNotNull(stored)));
  const same = found
    .map((row) => row.stored)
    .filter((text) => wordingOf(JSON.parse(text) as Variant[]) === wordingOf(variants));
  return sql`(${alike} and ${inArray(stored, same)})`;
}

export function ofTestOf(tx: Session, { campaign_id, content_hash, content }: SendRow): Promise<SQL> {
  return ofSameTest(tx, campaign_id, content_hash, content.variants ?? []);
}

/** The last send that split users between variants, if it did so for a test. */
export async function findLatestTest(
  { orm, tables: { sends } }: Session,
  campaignId: number,
): Promise<SendRow | undefined> {
  const split = and(isNotNull(sends.last_run_at), isNotNull(sql`(${sends.content} ->> 'variants')`));
  const [send] = await orm
    .select()
    .from(sends)
    .where(and(eq(sends.campaign_id, campaignId), split))
    .orderBy(desc(sends.id))
    .limit(1);
  return send?.content.test && send;
}

/** The sends of a test that wait for its winner, oldest first. */
export async function listUndecided({ orm, tables: { sends } }: Session, ofTest: SQL): Promise<number[]> {
  const waiting = and(ofTest, isNotNull(sends.decide_at), ne(sends.state, 'cancelled'));
  return (await orm.select({ id: sends.id }).from(sends).where(waiting).orderBy(sends.id)).map(({ id }) => id);
}

export function withDecision(settings: SendSettings, decision: TestDecision | undefined): DecidedSettings {
  return { ...settings, decision };
}

/** Gives no decision for a test whose winner was stored without one. */
export async function findOutcome(
  { orm, tables: { sends } }: Session,
  ofTest: SQL,
): Promise<{ winner: string | null; decision: TestDecision | null }> {
  const [send] = await orm
    .select({ winner: sends.winner, settings: sends.settings })
    .from(sends)
    .where(and(ofTest, isNotNull(sends.winner)))
    .orderBy(sql`(${sends.settings} ->> 'decision') is null`, sends.id)
    .limit(1);
  const settings: DecidedSettings | undefined = send?.settings;
  return { winner: send?.winner ?? null, decision: settings?.decision ?? null };
}
