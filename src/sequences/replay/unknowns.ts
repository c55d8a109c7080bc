// What a replay of one file cannot know.
import type { SequenceDefinition } from '../../db/schema/sequence-values.js';
import { referencesOf, ruleText, type Leaf, type Rule } from '../../segments/rule.js';
import { leavesOf } from '../../segments/tree.js';
import { fold } from '../../segments/values/fold.js';
import { SAMPLE_EVERY_MS } from './past-triggers.js';

/** Fields whose value itself says since when it holds. */
const DATED = ['created_at', 'email_verified_at', 'unsubscribed_at'];

/** Every rule on users in the file. */
function rulesOf({ trigger, where, exit, steps }: SequenceDefinition): Rule[] {
  const rules = ['enters' in trigger ? trigger.enters : undefined, where, exit?.where];
  return [...rules, ...steps.map((step) => step.where)].filter((rule) => rule !== undefined);
}

/** The types of all events that the file asks about, folded. */
export function eventTypesOf(definition: SequenceDefinition): string[] {
  const { trigger, exit } = definition;
  const inRules = rulesOf(definition)
    .flatMap(referencesOf)
    .flatMap(({ kind, name }) => (kind === 'event' ? name : kind === 'campaign' ? ['open', 'click'] : []));
  const own = ['event' in trigger ? trigger.event : undefined, exit?.event?.event].flatMap((type) => type ?? []);
  return [...new Set([...own, ...inRules].map(fold))];
}

function fieldsOf(rules: readonly Rule[]): string[] {
  const names = rules
    .flatMap(referencesOf)
    .flatMap(({ kind, name }) => (kind === 'field' ? name : kind === 'tier' ? 'subscription_tier' : []));
  return [...new Set(names)].filter((name) => !DATED.includes(name));
}

/** The parts of the rules that the sequence's own mails would have had a say in, through opens and clicks. */
function responsesOf(definition: SequenceDefinition): string[] {
  const own = definition.steps.map(({ campaign }) => fold(campaign));
  const asks = (leaf: Leaf): boolean =>
    leaf.kind === 'opened' || leaf.kind === 'clicked'
      ? own.includes(fold(leaf.campaign))
      : referencesOf(leaf).some(({ kind, name }) => kind === 'event' && ['open', 'click'].includes(fold(name)));
  const leaves = rulesOf(definition).flatMap((rule) => leavesOf<Leaf>(rule));
  return [...new Set(leaves.filter(asks).map(ruleText))];
}

export interface Circumstances {
  readonly hasCaps: boolean;
  /** Whether the events are an app's rows. */
  readonly isMapped: boolean;
  readonly hasRun: boolean;
}

export function unknownsOf(definition: SequenceDefinition, { hasCaps, isMapped, hasRun }: Circumstances): string[] {
  const { trigger, exit } = definition;
  const [responses, fields] = [responsesOf(definition), fieldsOf(rulesOf(definition))];
  const entersBy = 'enters' in trigger ? fieldsOf([trigger.enters]) : [];
  return [
    responses.length > 0 &&
      `Nobody opens or clicks a mail that was never sent, so ${responses.join(', ')} counts only what is on record.`,
    fields.length > 0 && `Past values of fields are not kept. Today's are used for ${fields.join(', ')}.`,
    entersBy.length > 0 &&
      `Users who came to match the trigger through a changed field (${entersBy.join(', ')}) are missed, so more may enter than this.`,
    'enters' in trigger &&
      `The trigger's rule is sampled at each of a user's events and every ${SAMPLE_EVERY_MS / 3_600_000} hours. A shorter match may be missed.`,
    exit && 'The events happened without these mails. With them, more or fewer users might have left.',
    'Past consent is known only from the times of verifying and unsubscribing, where those are on record. ' +
      'Suppressions, suspensions and campaign types that users have left count as they are today, and deleted users are missing.',
    isMapped && "The app's rows are read as they are today, though some may have been changed or deleted since.",
    hasCaps &&
      'Other mail counts towards the frequency cap as it was sent, though these mails might have kept some back.',
    hasRun &&
      'This sequence has run before. The replay starts with nobody inside, and leaves out what it mailed in this time.',
    'Every event is taken to arrive at once and every mail to leave on time, with no bounce, outage or rate limit.',
  ].filter((sentence) => typeof sentence === 'string');
}
