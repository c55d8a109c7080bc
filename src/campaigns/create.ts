import { listCampaigns, saveCampaign } from '../db/campaigns.js';
import type { Installation } from '../db/installation.js';
import { lockSegments, readCatalog } from '../db/segments.js';
import { SegmailError } from '../errors.js';
import { MailTemplate } from '../mail/template.js';
import { fold } from '../segments/fold.js';
import { selectedRules } from '../targeting/selection.js';
import { validateCampaign, type CampaignInput } from './campaign-file.js';
import { requireSender } from './send-settings.js';

export interface CreatedCampaign {
  readonly name: string;
  readonly type: string;
  /** False if a campaign of this name was replaced. */
  readonly created: boolean;
}

/** Creating a campaign again replaces its content for later sends. Who has had it is kept. */
export async function createCampaign({ db, settings }: Installation, input: CampaignInput): Promise<CreatedCampaign> {
  const { name, type: givenType, segment, where, ...content } = validateCampaign(input);
  new MailTemplate(content, settings.timezone);
  if (content.from !== undefined) requireSender(content.from, "The campaign's from");
  const rules = selectedRules({ segment, where });
  const type = fold(givenType ?? name);

  return db.write(async (tx) => {
    await lockSegments(tx);
    const catalog = await readCatalog(tx);
    for (const rule of rules) catalog.resolve(rule.toJSON());
    const twin = (await listCampaigns(tx)).find((campaign) => fold(campaign.name) === fold(name));
    if (twin && twin.name !== name) {
      // It would be a second campaign, and would mail the same people again.
      throw new SegmailError(
        'conflict',
        `There is already a campaign named "${twin.name}". Use that spelling, or another name.`,
      );
    }
    await saveCampaign(tx, { name, type, content, segment: segment ?? null, rule: where ?? null });
    return { name, type, created: twin === undefined };
  });
}
