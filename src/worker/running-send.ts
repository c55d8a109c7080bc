import { Composer } from '../campaigns/content/compose.js';
import { quietClock, type QuietUntil } from '../campaigns/sends/quiet-hours.js';
import { findCampaign, findSend } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import type { Check } from '../db/ledger/check.js';
import type { CheckedDelivery } from '../db/ledger/checked-delivery.js';
import { lastPendingId } from '../db/ledger/doubts.js';
import { readIdentity } from '../db/meta.js';
import type { Limit } from '../db/schema/values.js';
import { findSequence } from '../db/sequences/sequences.js';
import { checkSteps } from '../sequences/running/check-steps.js';
import { Deferrals } from './refusals/deferrals.js';
import { Evidence } from './refusals/evidence.js';

/** A send as a worker holds it. */
export interface RunningSend {
  readonly id: number;
  readonly campaign: string;
  readonly check: Check;
  readonly composer: Composer;
  readonly quietUntil: QuietUntil | undefined;
  /** The type of event that ends the sequence of which this is a step. */
  readonly exitEvent: string | undefined;
  readonly evidence: Evidence;
  readonly deferrals: Deferrals;
}

/** Both the caps that the send was planned under and the worker's own apply. */
export async function loadSend(tx: Session, id: number, ownCaps: readonly Limit[]): Promise<RunningSend | undefined> {
  const send = await findSend(tx, id);
  const campaign = send && (await findCampaign(tx, send.campaign_id));
  if (!send || !campaign) return undefined;
  const { rule, content, settings, campaign_type: type } = send;
  const { timezone, segments, quietHours } = settings;
  const { sequenceId } = send.schedule;
  const sequence = sequenceId === undefined ? undefined : await findSequence(tx, sequenceId);
  const caps = new Map([...settings.frequencyCaps, ...ownCaps].map((cap) => [`${cap.count}/${cap.windowMs}`, cap]));
  return {
    id,
    campaign: campaign.name,
    check: {
      campaignId: campaign.id,
      schedule: send.schedule,
      rule,
      type,
      timezone,
      segments,
      frequencyCaps: [...caps.values()],
    },
    quietUntil: quietHours && quietClock(quietHours, timezone),
    composer: new Composer({ ...campaign, type, content }, settings, (await readIdentity(tx)).secret),
    exitEvent: sequence?.definition.exit?.event?.event,
    evidence: new Evidence(await lastPendingId(tx, id)),
    deferrals: new Deferrals(),
  };
}

/** Completes the check of deliveries that are steps of a sequence. */
export async function withEntries(
  tx: Session,
  { schedule: { sequenceId }, frequencyCaps }: Check,
  rows: CheckedDelivery[],
  now: number,
): Promise<CheckedDelivery[]> {
  return sequenceId === undefined ? rows : checkSteps(tx, sequenceId, frequencyCaps, rows, now);
}
