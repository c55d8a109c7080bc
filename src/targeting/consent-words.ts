// The wording of the consent log and of exclusions, for the terminal and the dashboard alike.
import type { ConsentRecord } from '../db/users/consent-log.js';

export const CONSENT_TITLES = ['at', 'change', 'source', 'address', 'detail'];

export function consentCells(record: ConsentRecord): (Date | string | null)[] {
  const { at, change, source, address, type, detail, import_id } = record;
  return [
    at,
    type === null ? change : `${change} ${change === 'unsubscribed' ? 'from' : 'to'} ${type}`,
    import_id === null ? source : `${source} (import ${import_id})`,
    address,
    detail,
  ];
}

/** Takes an exclusion, or a delivery's reason. JSON and CSV keep the code. */
export function reasonWords<Reason extends string | null | undefined>(reason: Reason): Reason | string {
  return reason === 'consent_unclear' ? 'consent unclear (held)' : reason;
}
