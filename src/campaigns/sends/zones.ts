import { DateTime, IANAZone, type Zone } from 'luxon';
import { toZone } from '../../segments/values/places.js';

const MAX_CACHED = 2_000;
const zones = new Map<string, Zone | undefined>();

function find(name: string): Zone | undefined {
  if (!zones.has(name)) {
    if (zones.size >= MAX_CACHED) zones.clear();
    zones.set(name, IANAZone.isValidZone(name) ? IANAZone.create(name) : undefined);
  }
  return zones.get(name);
}

/** A user's own zone or, if they have none that is known, the configured one. */
export function zoneOf(own: string | null, configured: string): Zone {
  return (own === null ? undefined : (find(own) ?? find(toZone(own)))) ?? IANAZone.create(configured);
}

/** An hour that a change of the clocks leaves out becomes the next. Of one that comes twice, the first is meant. */
export function localInstant(localTime: string, own: string | null, configured: string): number {
  const readings = DateTime.fromISO(localTime, { zone: zoneOf(own, configured) }).getPossibleOffsets();
  return Math.min(...readings.map((reading) => reading.toMillis()));
}
