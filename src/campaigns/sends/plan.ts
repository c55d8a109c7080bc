import { deleteSend, findWinner, insertSend, lockCampaign } from '../../db/campaigns.js';
import type { Installation } from '../../db/installation.js';
import { withShortlist } from '../../db/ledger/shortlist.js';
import { SegmailError } from '../../errors.js';
import { refreshAnyCopy } from '../../imports/app-copy/refresh.js';
import { requiredSegments } from '../../segments/catalog.js';
import type { RuleSummary } from '../../targeting/query.js';
import type { Selection } from '../../targeting/selection.js';
import { refuseIfAny } from '../checks/problem.js';
import { assess, pauseProblems, type CheckOptions } from '../checks/readiness.js';
import { settingsFor } from '../content/sample-mail.js';
import { contentHash } from '../content/variants.js';
import { requireCampaign } from '../find-campaign.js';
import { runSend, scanUsers, zonesFor, type Scan } from './add-deliveries.js';
import { earlierSends, retire } from './earlier-sends.js';
import { firstLocalInstant } from './local-time.js';
import { audienceRules, queryAudience, type CampaignAudience } from './recipients.js';

const DEFAULT_CHUNK_SIZE = 500;
const MAX_CHUNK_SIZE = 100_000;

export interface PlanOptions extends Omit<CheckOptions, 'asOf'> {
  /** Deliveries in each job. Default: 500. */
  readonly chunkSize?: number;
}

export interface Planned extends RuleSummary {
  readonly campaign: string;
  /** Deliveries that this send has added to the ledger. One that starts later has added none yet. */
  readonly planned: number;
}

function startsNow({ timing, context }: CampaignAudience): boolean {
  return timing.startAt <= context.now;
}

/** Writes the send and, if it starts now, all its deliveries, in one transaction. */
export async function plan(
  installation: Installation,
  name: string,
  selection: Selection,
  given: PlanOptions,
): Promise<Planned> {
  const options = { ...given, asOf: undefined };
  const { chunkSize = DEFAULT_CHUNK_SIZE, quietHours = installation.settings.quietHours } = options;
  if (!Number.isInteger(chunkSize) || chunkSize < 1 || chunkSize > MAX_CHUNK_SIZE) {
    throw new SegmailError('usage', `The chunk size must be a whole number from 1 to ${MAX_CHUNK_SIZE}.`);
  }
  const { db, settings } = installation;
  const ofCopy = await refreshAnyCopy(installation);
  return withShortlist(db, async (shortlist) => {
    // The check renders mail and scans users, for which no other writer should have to wait.
    const { audience, warnings, draft, replaced, scan } = await db.read(async (tx) => {
      const audience = await queryAudience(installation, tx, await requireCampaign(tx, name), selection, options);
      const { problems, warnings } = await assess(audience, settings, options);
      refuseIfAny(problems);
      const { campaign, specification, timing, context } = audience;
      const draft = {
        campaign_id: campaign.id,
        campaign_type: campaign.type,
        rule: specification.toJSON(),
        content_hash: contentHash(campaign.content),
        settings: await settingsFor(tx, campaign.content, { ...settings, quietHours }),
        schedule: { ...timing.schedule, allowDuplicateContent: options.allowDuplicateContent },
      };
      const { replaced } = await earlierSends(audience);
      const scan: Scan = startsNow(audience)
        ? await scanUsers(tx, shortlist, draft, context.now, replaced)
        : { zones: await zonesFor(tx, draft) };
      return { audience, warnings, draft, replaced, scan };
    });

    const { campaign, summary, context, timing } = audience;
    const { content } = campaign;
    const planned = await db.write(async (tx) => {
      await lockCampaign(tx, campaign.id);
      refuseIfAny(await pauseProblems({ ...audience, tx }));
      const earlier = await earlierSends({ ...audience, tx });
      await retire(tx, earlier.replaced);
      // It starts when its hour first comes anywhere, but is not overdue before it has come for some user.
      const { localTime, every } = timing.schedule;
      const firstDue = localTime ? firstLocalInstant(localTime, scan.zones, settings.timezone) : 0;
      const send = await insertSend(tx, {
        ...draft,
        state: 'active',
        segment_names: [
          ...new Set(audienceRules(campaign, selection).flatMap((rule) => requiredSegments(rule.toJSON()))),
        ],
        content,
        winner: content.test ? await findWinner(tx, campaign.id, draft.content_hash, content.variants ?? []) : null,
        next_run_at: new Date(timing.startAt),
        chunk_size: chunkSize,
        first_delivery_id: 0,
        created_at: new Date(context.now),
        attended_at: new Date(Math.max(context.now, firstDue)),
      });
      if (!startsNow(audience)) return 0;
      // A send that came in since the scan may have had users whom the scan did not find, and they were just cancelled.
      const isCurrent = earlier.replaced.every((id) => replaced.includes(id));
      const added = await runSend(tx, name, send, context.now, isCurrent ? scan : { zones: scan.zones });
      if (added === 0 && !every) await deleteSend(tx, send.id);
      return added;
    });
    return { campaign: name, ...summary, warnings: [...ofCopy, ...warnings], planned };
  });
}
