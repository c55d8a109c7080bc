// What the text and JSON columns of the sequences' tables hold.
import type { EventQuery } from '../../segments/conditions/event-query.js';
import type { Rule } from '../../segments/rule.js';

export type SequenceState = 'active' | 'paused' | 'stopped';

/** `passed_over` is no entry: it notes for a while that a trigger was seen, and why nobody entered. */
export type EntryState = 'inside' | 'finished' | 'exited' | 'stopped' | 'passed_over';

/** The events of one type, or those of them that pass a filter. */
export type EventMatch = Pick<EventQuery, 'event' | 'filter'>;

export interface StepDefinition {
  /** The campaign's name. */
  readonly campaign: string;
  /** From the trigger, or from the step before. */
  readonly afterMs: number;
  /** Who does not pass it goes without this mail, and on to the next step. */
  readonly where?: Rule;
}

/** A sequence's file without its mails, and with its segments resolved. */
export interface SequenceDefinition {
  readonly trigger: EventMatch | { readonly enters: Rule };
  readonly where?: Rule;
  readonly exit?: { readonly event?: EventMatch; readonly where?: Rule };
  readonly steps: readonly StepDefinition[];
  /** The least time between two entries of one user. */
  readonly againMs?: number;
  /** A trigger that is first seen later than this enters nobody. */
  readonly maxAgeMs: number;
  /** A step that cannot leave within this time of being due is skipped. */
  readonly maxDelayMs: number;
  readonly timezone: string;
  /** The share of users, in per cent, who get none of the mails. */
  readonly holdout?: number;
  readonly goal?: string;
  readonly goalWindowMs?: number;
  /** The property of the goal's event that is its revenue. */
  readonly goalValue?: string;
}

/** Where a step's new deliveries go. */
export interface StepSend {
  readonly campaignId: number;
  readonly sendId: number;
}
