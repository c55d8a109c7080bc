// The past events on which the mail of a sequence's step is tried.
import type { Session } from '../../db/database.js';
import type { EventMatch, SequenceDefinition } from '../../db/schema/sequence-values.js';
import { findSequenceOf } from '../../db/sequences/control.js';
import { eventVariables } from '../../db/sequences/event-tables.js';
import { listPastTriggers, type PastTrigger } from '../../db/sequences/past-triggers.js';
import type { UserContext } from '../../db/users/source.js';
import type { User } from '../../db/users/user-row.js';

const LATEST = 100;

/** What starts the sequence that a campaign is a step of. */
export type StepTrigger = SequenceDefinition['trigger'];

export async function triggerOf(tx: Session, campaignId: number): Promise<StepTrigger | undefined> {
  return (await findSequenceOf(tx, campaignId))?.definition.trigger;
}

export interface SampleEvents {
  readonly type: string;
  /** Of any user, newest first. */
  readonly latest: readonly PastTrigger[];
  /** The user's own latest, or else anyone's. */
  readonly eventOf: (user: User) => Promise<{ event: Record<string, unknown>; isOthers: boolean }>;
}

export async function sampleEvents(tx: Session, match: EventMatch, context: UserContext): Promise<SampleEvents> {
  const latest = await listPastTriggers(tx, match, context, { limit: LATEST });
  return {
    type: match.event,
    latest,
    async eventOf(user) {
      const [own] = await listPastTriggers(tx, match, context, { user, limit: 1 });
      const { properties, at } = own ?? latest[0] ?? { properties: {}, at: context.now };
      return { event: eventVariables(properties, at), isOthers: !own && latest.length > 0 };
    },
  };
}
