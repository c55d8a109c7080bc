import { and, count, desc, eq, gte, inArray, isNotNull, sql, type SQL } from 'drizzle-orm';
import type { Session, Tables } from '../database.js';
import type { FeedbackKind } from '../schema/values.js';

export type FeedbackRow = Tables['feedback']['$inferSelect'];

/** Returns false for a notice that has come before. */
export async function insertFeedback(tx: Session, row: FeedbackRow): Promise<boolean> {
  return (await tx.insertMany(tx.tables.feedback, [row], 'on conflict do nothing')) > 0;
}

/** The mail that some feedback is about. */
export interface Mailed {
  readonly id: number;
  readonly campaign_id: number;
  readonly campaign_type: string;
  readonly user_id: number;
  readonly send_id: number;
  readonly checked_at: Date | null;
}

/** The columns that tie feedback to its delivery. */
export function tiedTo(mailed: Mailed | undefined): Pick<FeedbackRow, 'send_id' | 'delivery_id' | 'mailed_at'> {
  return { send_id: mailed?.send_id ?? null, delivery_id: mailed?.id ?? null, mailed_at: mailed?.checked_at ?? null };
}

async function findOne({ orm, tables: { deliveries } }: Session, where: SQL | undefined): Promise<Mailed | undefined> {
  const { id, campaign_id, campaign_type, user_id, send_id, checked_at } = deliveries;
  const columns = { id, campaign_id, campaign_type, user_id, send_id, checked_at };
  return (await orm.select(columns).from(deliveries).where(where).orderBy(desc(checked_at)).limit(1))[0];
}

export function findMailed(tx: Session, deliveryId: number): Promise<Mailed | undefined> {
  return findOne(tx, eq(tx.tables.deliveries.id, deliveryId));
}

export function findLastMailed(
  tx: Session,
  userId: number,
  only: { campaignId: number } | { between: [number, number] },
): Promise<Mailed | undefined> {
  const { user_id, campaign_id, sent_at } = tx.tables.deliveries;
  const also =
    'between' in only
      ? sql`${sent_at} between ${only.between[0]} and ${only.between[1]}`
      : eq(campaign_id, only.campaignId);
  return findOne(tx, and(eq(user_id, userId), isNotNull(sent_at), also));
}

/** How many mails to an address have bounced softly for a fault of the mailbox. Two notices of one mail count once. */
export async function countSoftBounces(tx: Session, key: string, since: Date): Promise<number> {
  const { feedback } = tx.tables;
  const rows = await tx.orm
    .select({ key: feedback.key, delivery: feedback.delivery_id })
    .from(feedback)
    .where(
      and(
        eq(feedback.email_key, key),
        eq(feedback.kind, 'soft'),
        eq(feedback.about_mailbox, true),
        gte(feedback.at, since),
      ),
    );
  return new Set(rows.map((row) => row.delivery ?? row.key)).size;
}

/** A send's deliveries that bounced hard or were complained of. */
export async function countBouncesAndComplaints(
  tx: Session,
  sendId: number,
  from: Date | null,
): Promise<{ kind: FeedbackKind; mails: number }[]> {
  const { feedback } = tx.tables;
  const { send_id, kind, mailed_at, delivery_id } = feedback;
  return tx.orm
    .select({ kind, mails: count(sql`distinct ${delivery_id}`) })
    .from(feedback)
    .where(and(eq(send_id, sendId), inArray(kind, ['hard', 'complaint']), from ? gte(mailed_at, from) : undefined))
    .groupBy(kind);
}

export interface Feedback extends Pick<FeedbackRow, 'kind' | 'at' | 'source' | 'detail' | 'delivery_id'> {
  readonly campaign: string | null;
}

export async function listFeedback(
  { orm, tables: { feedback, sends, campaigns } }: Session,
  userId: number,
): Promise<Feedback[]> {
  const { kind, at, source, detail, delivery_id } = feedback;
  return orm
    .select({ kind, at, campaign: campaigns.name, delivery_id, source, detail })
    .from(feedback)
    .leftJoin(sends, eq(sends.id, feedback.send_id))
    .leftJoin(campaigns, eq(campaigns.id, sends.campaign_id))
    .where(eq(feedback.user_id, userId))
    .orderBy(at);
}
