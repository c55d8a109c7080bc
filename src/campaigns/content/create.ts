import { isDeepStrictEqual } from 'node:util';
import { findSend, listCampaigns, listSends, saveCampaign, type CampaignRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import type { Content } from '../../db/schema/values.js';
import { lockSegments, readCatalog } from '../../db/segments.js';
import { findSequenceOf } from '../../db/sequences/control.js';
import { SegmailError } from '../../errors.js';
import { compileMjml } from '../../mail/render/mjml.js';
import { fold } from '../../segments/values/fold.js';
import { selectedRules } from '../../targeting/selection.js';
import { contentProblems } from '../checks/content.js';
import { requireSender } from '../sends/send-settings.js';
import { validateCampaign, type CampaignInput, type ValidCampaign } from './campaign-input.js';
import { atKey } from './spot.js';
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
  for (const { from } of [campaign, ...(variants ?? [])])
    if (from) atKey([from === campaign.from ? 'from' : 'variants'], () => requireSender(from, "The campaign's from"));
  const { reply_to } = campaign;
  if (reply_to) atKey(['reply_to'], () => requireSender(reply_to, "The campaign's reply_to"));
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

/** A campaign as it would be stored. */
export type CampaignDraft = Omit<CampaignRow, 'id' | 'created_at'>;

export async function draftCampaign(input: CampaignInput): Promise<CampaignDraft> {
  const campaign = validateCampaign(input);
  const { name, type = name, segment = null, where = null } = campaign;
  return { name, name_key: fold(name), type: fold(type), content: await contentOf(campaign), segment, rule: where };
}

/** Refuses another spelling of the name, which would be a second campaign and mail the same people again. */
export async function findSameName(tx: Session, name: string): Promise<CampaignRow | undefined> {
  const twin = (await listCampaigns(tx)).find(({ name_key }) => name_key === fold(name));
  if (!twin || twin.name === name) return twin;
  throw new SegmailError(
    'conflict',
    `There is already a campaign named "${twin.name}". Use that spelling, or another name.`,
  );
}

/** Creating a campaign again replaces its content for later sends. Who has had it is kept. */
export async function createCampaign({ db, settings }: Installation, input: CampaignInput): Promise<CreatedCampaign> {
  const draft = await draftCampaign(input);
  const { name, type, content, segment, rule } = draft;
  const rules = selectedRules({ segment: segment ?? undefined, where: rule ?? undefined });

  return db.write(async (tx) => {
    await lockSegments(tx);
    const catalog = await readCatalog(tx);
    for (const each of rules) catalog.resolve(each.toJSON());
    const twin = await findSameName(tx, name);
    await saveCampaign(tx, draft);
    const sequence = twin && (await findSequenceOf(tx, twin.id));
    const problems = await contentProblems(tx, content, settings, sequence?.definition.trigger);
    const warnings = problems.map(({ message }) => message);
    if (sequence)
      warnings.push(
        `${name} is a step of the sequence ${sequence.name}, which keeps the earlier content until you start its file again.`,
      );
    else if (twin && (await hasSendWithOtherContent(tx, twin.id, content)))
      warnings.push(
        'A send that is scheduled or under way keeps the earlier content. Cancel it and send again to change that.',
      );
    return { name, type, created: twin === undefined, warnings };
  });
}
