import { listCampaigns } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { segmentKey, segmentsIn, type Catalog } from '../../segments/catalog.js';
import { selectedRules } from '../selection.js';

/** The segments and campaigns that name a segment, as in `segment vip` and `campaign spring`. */
export async function usesOf(tx: Session, catalog: Catalog, name: string): Promise<string[]> {
  const segments = catalog.names.filter((other) => segmentsIn(catalog.ruleOf(other)).includes(name));
  // A template names a segment as `segments.vip` or `segments["vip"]`.
  const inTemplate = (content: object): boolean =>
    [...JSON.stringify(content).matchAll(/\bsegments(?:\.|\[\\?["'])([\p{L}\p{N}_-]+)/gu)].some(
      ([, used]) => segmentKey(used!) === name,
    );
  const campaigns = (await listCampaigns(tx)).filter(
    ({ segment, rule, content }) =>
      inTemplate(content) ||
      selectedRules({ segment: segment ?? undefined, where: rule ?? undefined }).some((part) =>
        segmentsIn(part.toJSON()).includes(name),
      ),
  );
  return [...segments.map((other) => `segment ${other}`), ...campaigns.map((campaign) => `campaign ${campaign.name}`)];
}
