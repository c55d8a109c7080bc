import { and, eq, inArray, sql, type SQL } from 'drizzle-orm';
import { only, type Session, type Tables } from './database.js';
import type { SendState } from './schema/values.js';
import { TermSet } from './terms.js';

export type CampaignRow = Tables['campaigns']['$inferSelect'];
export type SendRow = Tables['sends']['$inferSelect'];

/** Held while a campaign's sends are planned, paused, resumed, cancelled or retried. */
export function lockCampaign(tx: Session, id: number): Promise<void> {
  return tx.lock(`campaign ${id}`);
}

export async function listCampaigns({ orm, tables }: Session): Promise<CampaignRow[]> {
  return orm.select().from(tables.campaigns).orderBy(tables.campaigns.id);
}

export async function findCampaign(tx: Session, key: string | number): Promise<CampaignRow | undefined> {
  const { campaigns } = tx.tables;
  const matches = typeof key === 'number' ? eq(campaigns.id, key) : eq(campaigns.name, key);
  return (await tx.orm.select().from(campaigns).where(matches))[0];
}

export async function saveCampaign(tx: Session, campaign: Omit<CampaignRow, 'id' | 'created_at'>): Promise<void> {
  const { campaigns } = tx.tables;
  await tx.orm
    .insert(campaigns)
    .values({ ...campaign, created_at: new Date() })
    .onConflictDoUpdate({ target: campaigns.name, set: campaign });
  await new TermSet().add('campaign_type', campaign.type).save(tx);
}

export async function findSend({ orm, tables: { sends } }: Session, id: number): Promise<SendRow | undefined> {
  return (await orm.select().from(sends).where(eq(sends.id, id)))[0];
}

export async function insertSend({ orm, tables }: Session, send: Omit<SendRow, 'id'>): Promise<SendRow> {
  return only(await orm.insert(tables.sends).values(send).returning());
}

export async function updateSends(tx: Session, ids: number[], changes: Partial<SendRow>): Promise<void> {
  await tx.orm.update(tx.tables.sends).set(changes).where(inArray(tx.tables.sends.id, ids));
}

/** Returns whether the send was still active. */
export async function pauseSend({ orm, tables: { sends } }: Session, id: number, reason: string): Promise<boolean> {
  const paused = await orm
    .update(sends)
    .set({ state: 'paused', pause_reason: reason })
    .where(and(eq(sends.id, id), eq(sends.state, 'active')))
    .returning({ id: sends.id });
  return paused.length > 0;
}

export type SendSummary = Pick<
  SendRow,
  'id' | 'campaign_id' | 'state' | 'pause_reason' | 'chunk_size' | 'first_delivery_id' | 'attended_at'
> & {
  /** Whether any of its deliveries is pending or sending. */
  readonly open: boolean;
};

function isOpen({ sends, deliveries }: Tables): SQL {
  return sql`exists (select 1 from ${deliveries}
    where ${deliveries.state} in ('pending', 'sending') and ${deliveries.send_id} = ${sends.id})`;
}

export interface SendFilter {
  readonly campaignId?: number;
  readonly open?: true;
  readonly state?: SendState;
}

/** Oldest first. */
export async function listSends({ orm, tables }: Session, filter: SendFilter): Promise<SendSummary[]> {
  const { id, campaign_id, state, pause_reason, chunk_size, first_delivery_id, attended_at } = tables.sends;
  const open = sql`${isOpen(tables)}`.mapWith(Boolean);
  return orm
    .select({ id, campaign_id, state, pause_reason, chunk_size, first_delivery_id, attended_at, open })
    .from(tables.sends)
    .where(
      and(
        filter.campaignId === undefined ? undefined : eq(campaign_id, filter.campaignId),
        filter.state && eq(state, filter.state),
        filter.open && open,
      ),
    )
    .orderBy(id);
}
