import { deleteSend, findWinner, insertSend, lockCampaign } from '../../db/campaigns.js';
import type { Installation } from '../../db/installation.js';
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
import { firstLocalInstant, runSend } from './add-deliveries.js';
import { earlierSends, retire } from './earlier-sends.js';
import { audienceRules, queryAudience } from './recipients.js';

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
  // The check renders mail and scans users, for which no other writer should have to wait.
  const { campaign, readiness } = await db.read(async (tx) => {
    const found = await requireCampaign(tx, name);
    return {
      campaign: found,
      readiness: await assess(await queryAudience(installation, tx, found, selection, options), settings, options),
    };
  });
  refuseIfAny(readiness.problems);

  return db.write(async (tx) => {
    await lockCampaign(tx, campaign.id);
    const audience = await queryAudience(installation, tx, campaign, selection, options);
    refuseIfAny(await pauseProblems(audience));
    const { specification, summary, context, timing } = audience;
    const { content } = campaign;
    const [now, content_hash] = [new Date(context.now), contentHash(content)];
    await retire(tx, (await earlierSends(audience)).replaced);
    // It starts when its hour first comes anywhere, but is not overdue before it has come for some user.
    const { localTime } = timing.schedule;
    const firstDue = localTime ? await firstLocalInstant(tx, localTime, settings.timezone) : 0;
    const send = await insertSend(tx, {
      campaign_id: campaign.id,
      campaign_type: campaign.type,
      state: 'active',
      rule: specification.toJSON(),
      segment_names: [
        ...new Set(audienceRules(campaign, selection).flatMap((rule) => requiredSegments(rule.toJSON()))),
      ],
      content,
      content_hash,
      winner: content.test ? await findWinner(tx, campaign.id, content_hash, content.variants ?? []) : null,
      settings: await settingsFor(tx, content, { ...settings, quietHours }),
      schedule: { ...timing.schedule, allowDuplicateContent: options.allowDuplicateContent },
      next_run_at: new Date(timing.startAt),
      chunk_size: chunkSize,
      first_delivery_id: 0,
      created_at: now,
      attended_at: new Date(Math.max(context.now, firstDue)),
    });
    const startsNow = timing.startAt <= context.now;
    const planned = startsNow ? await runSend(tx, name, send, context.now) : 0;
    if (startsNow && planned === 0 && !timing.schedule.every) await deleteSend(tx, send.id);
    return { campaign: name, ...summary, warnings: [...ofCopy, ...readiness.warnings], planned };
  });
}
