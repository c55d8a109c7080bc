import { isDeepStrictEqual } from 'node:util';
import { findSend, listCampaigns, listSends, saveCampaign } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import type { Content } from '../../db/schema/values.js';
import { lockSegments, readCatalog } from '../../db/segments.js';
import { SegmailError } from '../../errors.js';
import { compileMjml } from '../../mail/render/mjml.js';
import { fold } from '../../segments/values/fold.js';
import { selectedRules } from '../../targeting/selection.js';
import { contentProblems } from '../checks/content.js';
import { requireSender } from '../sends/send-settings.js';
import { validateCampaign, type CampaignInput, type ValidCampaign } from './campaign-input.js';
import { contentHash } from './variants.js';

export interface CreatedCampaign {
  readonly name: string;
  readonly type: string;
  /** False if a campaign of this name was replaced. */
  readonly created: boolean;
  /** Among them, what in its content would make a send refuse. */
  readonly warnings: string[];
}

async function compiled<T extends { body?: string; format?: ValidCampaign['format'] }>(
  part: T,
  format: ValidCampaign['format'],
): Promise<T & { format?: Content['format'] }> {
  if (!part.body) return { ...part, format: undefined };
  return format === 'mjml' ? { ...part, body: await compileMjml(part.body), format: 'html' } : { ...part, format };
}

async function contentOf(campaign: ValidCampaign): Promise<Content> {
  const { name, type: _type, segment: _segment, where: _where, utm, variants, ...rest } = campaign;
  for (const { from } of [campaign, ...(variants ?? [])]) if (from) requireSender(from, "The campaign's from");
  if (campaign.reply_to) requireSender(campaign.reply_to, "The campaign's reply_to");
  const own = await compiled(rest, campaign.format);
  return {
    ...own,
    format: own.format ?? 'markdown',
    utm: utm ? { source: 'segmail', medium: 'email', campaign: name, ...(utm !== true && utm) } : undefined,
    variants: variants && (await Promise.all(variants.map((one) => compiled(one, one.format ?? campaign.format)))),
  };
}

async function hasSendWithOtherContent(tx: Session, campaignId: number, content: Content): Promise<boolean> {
  for (const { id, content_hash } of await listSends(tx, { campaignId, open: true })) {
    if (content_hash !== contentHash(content)) return true;
    // The hash finds the same mail under another name, so it leaves headers out.
    if (!isDeepStrictEqual((await findSend(tx, id))?.content.headers ?? {}, content.headers ?? {})) return true;
  }
  return false;
}

/** Creating a campaign again replaces its content for later sends. Who has had it is kept. */
export async function createCampaign({ db, settings }: Installation, input: CampaignInput): Promise<CreatedCampaign> {
  const campaign = validateCampaign(input);
  const { name, type: givenType, segment, where } = campaign;
  const content = await contentOf(campaign);
  const rules = selectedRules({ segment, where });
  const type = fold(givenType ?? name);

  return db.write(async (tx) => {
    await lockSegments(tx);
    const catalog = await readCatalog(tx);
    for (const rule of rules) catalog.resolve(rule.toJSON());
    const twin = (await listCampaigns(tx)).find(({ name_key }) => name_key === fold(name));
    if (twin && twin.name !== name) {
      // It would be a second campaign, and would mail the same people again.
      throw new SegmailError(
        'conflict',
        `There is already a campaign named "${twin.name}". Use that spelling, or another name.`,
      );
    }
    await saveCampaign(tx, {
      name,
      name_key: fold(name),
      type,
      content,
      segment: segment ?? null,
      rule: where ?? null,
    });
    const warnings = (await contentProblems(tx, content, settings)).map(({ message }) => message);
    if (twin && (await hasSendWithOtherContent(tx, twin.id, content)))
      warnings.push(
        'A send that is scheduled or under way keeps the earlier content. Cancel it and send again to change that.',
      );
    return { name, type, created: twin === undefined, warnings };
  });
}
