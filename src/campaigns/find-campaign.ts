import { findCampaign, listCampaigns, type CampaignRow } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import { SegmailError } from '../errors.js';
import { suggest } from '../suggest.js';

export async function requireCampaign(tx: Session, name: string): Promise<CampaignRow> {
  const campaign = await findCampaign(tx, name);
  if (campaign) return campaign;
  const names = (await listCampaigns(tx)).map((known) => known.name);
  const hint = names.length > 0 ? suggest(name, names) : 'Add one with "segmail campaign create FILE".';
  throw new SegmailError('not_found', `Unknown campaign "${name}". ${hint}`);
}
