// A dry run and a send go through the same steps up to the last: one counts the recipients, the other writes them.
import { sql } from 'drizzle-orm';
import { countAudience, listAudience, type AudienceCount } from '../db/audience.js';
import { listSends, lockCampaign, type CampaignRow } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import { ledgerGuards, passesAll } from '../db/guards.js';
import { readIdentity } from '../db/identity.js';
import type { Installation } from '../db/installation.js';
import { planSend } from '../db/ledger/plan.js';
import { countDeliveries } from '../db/ledger/read.js';
import type { User } from '../db/user-row.js';
import { messageOf, SegmailError } from '../errors.js';
import { prepareQuery, type AudienceQuery, type ReadOptions, type RuleSummary } from '../targeting/query.js';
import { selectedRules, type Selection } from '../targeting/selection.js';
import { Composer } from './compose.js';
import { requireCampaign } from './find-campaign.js';
import { missingSettings, sendSettings } from './send-settings.js';

const SAMPLE_SIZE = 5;
const DEFAULT_CHUNK_SIZE = 500;
const MAX_CHUNK_SIZE = 100_000;

export interface DryRun extends RuleSummary, AudienceCount {
  readonly campaign: string;
  /** As the first user of the sample would get it. */
  readonly subject: string;
  readonly sample: User[];
  /** Deliveries that earlier sends of the campaign have yet to make. They are not part of `sendable`. */
  readonly owed: number;
  /** What would make a real send refuse. */
  readonly problems: string[];
}

async function queryRecipients(
  installation: Installation,
  tx: Session,
  campaign: CampaignRow,
  selection: Selection,
  options?: ReadOptions,
): Promise<AudienceQuery> {
  const own = { segment: campaign.segment ?? undefined, where: campaign.rule ?? undefined };
  const rules = [...selectedRules(own), ...selectedRules(selection)];
  if (rules.length === 0) {
    throw new SegmailError(
      'usage',
      'Say whom to mail with --segment, --where, --tier or --engaged. Everyone is --segment all.',
    );
  }
  const query = await prepareQuery(installation, tx, rules, options);
  // Someone who has had this campaign is reported as such, and not as being over a cap because of it.
  const isCap = ({ reason }: { reason: string }): boolean => reason === 'frequency_cap';
  const guards = [
    ...query.guards.filter((guard) => !isCap(guard)),
    ...ledgerGuards(tx, campaign.id),
    ...query.guards.filter(isCap),
  ];
  return { ...query, guards };
}

async function pauseProblems(tx: Session, { id, name }: CampaignRow): Promise<string[]> {
  const paused = await listSends(tx, { campaignId: id, state: 'paused', open: true });
  return paused.length === 0 ? [] : [`${name} is paused. Use "segmail campaign resume ${name}" or "cancel" first.`];
}

export function dryRun(
  installation: Installation,
  name: string,
  selection: Selection,
  options: ReadOptions,
): Promise<DryRun> {
  const { db, settings } = installation;
  return db.read(async (tx) => {
    const campaign = await requireCampaign(tx, name);
    const { summary, matches, guards } = await queryRecipients(installation, tx, campaign, selection, options);
    const listed = await listAudience(tx, sql`${matches} and ${passesAll(guards)}`, guards, { limit: SAMPLE_SIZE });
    const sample = listed.map(({ excluded: _, ...user }) => user);
    const problems = [...missingSettings(campaign.content, settings), ...(await pauseProblems(tx, campaign))];
    const shown = { timezone: settings.timezone, publicUrl: settings.publicUrl ?? 'https://example.com' };
    const composer = new Composer(campaign, shown, (await readIdentity(tx)).secret);
    let { subject } = campaign.content;
    try {
      if (sample[0]) subject = composer.render(sample[0]).subject;
    } catch (error) {
      summary.warnings.push(`The mail for ${sample[0]?.email} cannot be rendered: ${messageOf(error)}`);
    }
    const { pending } = await countDeliveries(tx, campaign.id);
    return {
      campaign: name,
      subject,
      ...summary,
      ...(await countAudience(tx, matches, guards)),
      sample,
      owed: pending,
      problems,
    };
  });
}

export interface PlanOptions {
  /** Deliveries in each job. Default: 500. */
  readonly chunkSize?: number;
}

export interface Planned extends RuleSummary {
  readonly campaign: string;
  /** Deliveries that this send added to the ledger. */
  readonly planned: number;
}

/** Writes the send and all its deliveries in one transaction. */
export function plan(
  installation: Installation,
  name: string,
  selection: Selection,
  options: PlanOptions,
): Promise<Planned> {
  const { chunkSize = DEFAULT_CHUNK_SIZE } = options;
  if (!Number.isInteger(chunkSize) || chunkSize < 1 || chunkSize > MAX_CHUNK_SIZE) {
    throw new SegmailError('usage', `The chunk size must be a whole number from 1 to ${MAX_CHUNK_SIZE}.`);
  }
  return installation.db.write(async (tx) => {
    const campaign = await requireCampaign(tx, name);
    await lockCampaign(tx, campaign.id);
    const { specification, summary, context, matches, guards } = await queryRecipients(
      installation,
      tx,
      campaign,
      selection,
    );
    const [paused] = await pauseProblems(tx, campaign);
    if (paused !== undefined) throw new SegmailError('conflict', paused);
    const send = {
      campaign_id: campaign.id,
      campaign_type: campaign.type,
      rule: specification.toJSON(),
      content: campaign.content,
      settings: sendSettings(campaign.content, installation.settings),
      chunk_size: chunkSize,
      created_at: new Date(context.now),
    };
    return { campaign: name, ...summary, planned: await planSend(tx, send, sql`${matches} and ${passesAll(guards)}`) };
  });
}
