import { hash } from 'node:crypto';
import type { NewEvent } from '../../db/events/events.js';
import type { Attributes } from '../../segments/user.js';
import { fold } from '../../segments/values/fold.js';
import { textOf } from '../../segments/values/readings.js';
import { isMissing, toAttributes, toDate, toName, withoutMissing } from '../../users/values.js';

export type EventData = Omit<NewEvent, 'user_id' | 'fingerprint'>;

export function toEventData(
  fields: Readonly<Record<string, unknown>>,
  properties: Attributes | undefined,
  zone: string,
): EventData {
  return {
    type: fold(toName('type', fields.type)),
    at: toDate('at', fields.at, zone),
    external_id: isMissing(fields.id) ? null : toName('id', fields.id),
    properties: withoutMissing(toAttributes(properties, zone)),
  };
}

/** 52 bits of SHA-256. Stored events depend on it: a change would make a repeated import count twice. */
export function fingerprintOf(text: string): number {
  return parseInt(hash('sha256', text).slice(0, 13), 16);
}

/** What an event says beside its user, type and time. The order and the types of its columns make no difference. */
export function contentOf({ external_id, properties }: EventData): string {
  const entries = Object.entries(properties).sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify(external_id ?? entries.map(([name, value]) => [name, textOf(value)]));
}
