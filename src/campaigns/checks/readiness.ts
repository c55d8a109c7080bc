// Whether a campaign is ready to send. `campaign check`, dry runs and sends all apply this.
import { sql } from 'drizzle-orm';
import { listSends, type CampaignRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import type { Installation } from '../../db/installation.js';
import { hasDeliveries } from '../../db/ledger/read.js';
import { unfilledWords } from '../../db/mapping/mapping.js';
import { listAudience } from '../../db/reports/count-and-list.js';
import type { SequenceDefinition } from '../../db/schema/sequence-values.js';
import { findSequenceOf } from '../../db/sequences/control.js';
import { passesAll } from '../../db/users/guards.js';
import { sqlContext } from '../../db/users/open-source.js';
import type { User } from '../../db/users/user-row.js';
import { messageOf } from '../../errors.js';
import { ruleSql } from '../../segments/rule.js';
import { momentOf } from '../../segments/values/time.js';
import type { Settings } from '../../settings.js';
import type { ReadOptions } from '../../targeting/query.js';
import type { Selection } from '../../targeting/selection.js';
import { triggerOf, type StepTrigger } from '../content/sample-events.js';
import { sampleMail, stranger } from '../content/sample-mail.js';
import { versionsOf } from '../content/variants.js';
import { requireCampaign } from '../find-campaign.js';
import { earlierSends } from '../sends/earlier-sends.js';
import { audienceRules, queryAudience, type CampaignAudience } from '../sends/recipients.js';
import { missingSettings } from '../sends/send-settings.js';
import type { TimingOptions } from '../sends/timing.js';
import { contentProblems } from './content.js';
import { eventWarnings } from './event-variables.js';
import { goalWarnings } from './goal.js';
import { htmlWarnings, linkWarnings } from './html-and-links.js';
import type { Problem } from './problem.js';
import { duplicateProblems, lackingVariables, type Recipients } from './recipients.js';

const SAMPLE_SIZE = 5;

export interface CheckOptions extends ReadOptions, TimingOptions {
  /** Sends even to users who had the same content under another campaign's name. */
  readonly allowDuplicateContent?: boolean;
}

export interface Readiness {
  readonly campaign: string;
  readonly ready: boolean;
  /** Everything that makes a send refuse. */
  readonly problems: Problem[];
  readonly warnings: string[];
}

interface Trial extends Pick<Readiness, 'problems' | 'warnings'> {
  /** As the first user who can be rendered gets it. */
  subject: string;
  text: string;
}

/** A template that fails for some users fails their deliveries alone. One that fails for all who are tried is refused. */
async function tryRendering(
  { tx, campaign, context }: Recipients,
  settings: Settings,
  sample: readonly User[],
  trigger: StepTrigger | undefined,
): Promise<Trial> {
  const { composer, addresseeOf, events } = await sampleMail(tx, campaign, settings, context, trigger);
  const trial: Trial = { problems: [], warnings: eventWarnings(campaign.content, events), subject: '', text: '' };
  const addressees = [];
  for (const user of sample.length > 0 ? sample : [stranger('someone@example.com')])
    addressees.push(await addresseeOf(user));
  for (const { variant } of versionsOf(campaign.content)) {
    const what = variant === null ? 'The mail' : `Variant ${variant}`;
    const failures: string[] = [];
    for (const addressee of addressees) {
      try {
        const mail = composer.render({ ...addressee, variant });
        const html = String(mail.html);
        if (addressee === addressees[0] && variant === addressee.variant)
          [trial.subject, trial.text] = [mail.subject, String(mail.text)];
        trial.warnings.push(...htmlWarnings(html, campaign.content, settings).map((warning) => `${what} ${warning}.`));
      } catch (error) {
        failures.push(`${what} cannot be rendered for ${addressee.user.email}: ${messageOf(error).split('\n')[0]}.`);
      }
    }
    if (failures.length === addressees.length && sample.length > 0 && events?.latest.length !== 0)
      trial.problems.push({ code: 'template', message: failures[0]! });
    else trial.warnings.push(...failures);
  }
  return trial;
}

export async function pauseProblems({ tx, campaign: { id, name } }: CampaignAudience): Promise<Problem[]> {
  const paused = await listSends(tx, { campaignId: id, state: 'paused', open: true });
  const message = `${name} is paused. Use "segmail campaign resume ${name}" or "cancel" first.`;
  return paused.length === 0 ? [] : [{ code: 'paused', message }];
}

/** It is no fault that nobody is left after an earlier send, or that nobody qualifies yet for a later one. */
async function nobodyProblems({ tx, campaign, timing, context }: CampaignAudience): Promise<Problem[]> {
  const unfilled = tx.app && unfilledWords(await tx.app.mapping());
  if (unfilled) return [{ code: 'recipients', message: unfilled }];
  if (timing.startAt > context.now || timing.schedule.every || (await hasDeliveries(tx, campaign.id))) return [];
  return [
    { code: 'recipients', message: 'There is no recipient. "segmail segment analyze" shows what keeps users out.' },
  ];
}

/** What is wrong with the mail itself, tried on the first few who would get it. */
export async function assessMail(
  recipients: Recipients,
  settings: Settings,
  comingTrigger?: StepTrigger,
): Promise<Trial & { sample: User[] }> {
  const { tx, campaign, mailed, guards } = recipients;
  const { content } = campaign;
  const sample = (await listAudience(tx, mailed, guards, SAMPLE_SIZE)).map(({ excluded: _, ...user }) => user);
  const trigger = comingTrigger ?? (await triggerOf(tx, campaign.id));
  const inContent = await contentProblems(tx, content, settings, trigger);
  const broken = inContent.some(({ code }) => code === 'template' || code === 'variable');
  const trial = broken ? undefined : await tryRendering(recipients, settings, sample, trigger);
  return {
    problems: [...inContent, ...(trial?.problems ?? [])],
    warnings: [
      ...(broken ? [] : await lackingVariables(recipients)),
      ...(trial?.warnings ?? []),
      ...linkWarnings(content, settings),
    ],
    subject: (sample.length > 0 && trial?.subject) || versionsOf(content)[0]!.subject,
    text: trial?.text ?? '',
    sample,
  };
}

export async function assess(
  audience: CampaignAudience,
  settings: Settings,
  options: CheckOptions,
): Promise<Readiness & { subject: string; sample: User[] }> {
  const { tx, campaign, summary, timing } = audience;
  const { name, content } = campaign;
  const { subject, sample, ...mail } = await assessMail(audience, settings);
  const problems = [
    ...mail.problems,
    ...missingSettings(content, settings),
    ...(sample.length === 0 ? await nobodyProblems(audience) : []),
    ...(options.allowDuplicateContent ? [] : await duplicateProblems(audience)),
    ...(await pauseProblems(audience)),
  ];
  const warnings = new Set([
    ...summary.warnings,
    ...timing.warnings,
    ...(await earlierSends(audience)).warnings,
    ...(await goalWarnings(tx, content)),
    ...mail.warnings,
  ]);
  return { campaign: name, ready: problems.length === 0, problems, warnings: [...warnings], subject, sample };
}

/** Who will come to a step is not known yet, so it is tried on those who may be in its sequence. */
export async function assessStep(
  tx: Session,
  campaign: CampaignRow,
  { trigger, where, timezone }: SequenceDefinition,
  settings: Settings,
  now: number,
): Promise<Trial> {
  const context = await sqlContext(tx, { now, timezone });
  const guards = [...context.source.consent];
  const mailed = sql`${where ? ruleSql(where, context) : sql`true`} and ${passesAll(guards)}`;
  const mail = await assessMail({ tx, campaign, context, mailed, guards }, settings, trigger);
  const unfilled = tx.app && unfilledWords(await tx.app.mapping());
  return {
    subject: mail.subject,
    text: mail.text,
    problems: [
      ...mail.problems,
      ...missingSettings(campaign.content, settings),
      ...(unfilled ? [{ code: 'recipients', message: unfilled } as const] : []),
    ],
    warnings: [...new Set([...(await goalWarnings(tx, campaign.content)), ...mail.warnings])],
  };
}

/** A campaign that names no audience is checked against everyone who can be mailed. */
export function checkCampaign(
  installation: Installation,
  name: string,
  selection: Selection,
  options: CheckOptions,
): Promise<Readiness> {
  return installation.db.read(async (tx) => {
    const campaign = await requireCampaign(tx, name);
    const sequence = await findSequenceOf(tx, campaign.id);
    if (sequence) {
      const { settings, clock } = installation;
      const { now } = momentOf(options.asOf ?? clock(), settings.timezone);
      const { problems, warnings } = await assessStep(tx, campaign, sequence.definition, settings, now);
      return { campaign: name, ready: problems.length === 0, problems, warnings };
    }
    const selected = audienceRules(campaign, selection).length > 0 ? selection : { segment: 'all' };
    const audience = await queryAudience(installation, tx, campaign, selected, options);
    const { ready, problems, warnings } = await assess(audience, installation.settings, options);
    return { campaign: name, ready, problems, warnings };
  });
}
