import { normalizeAddress } from '../../address.js';
import type { Notice } from '../notice.js';
import type { Cause } from '../replies/cause.js';

const MAX_DETAIL = 500;

export type Outcome = Cause | 'complaint' | 'delayed';

/** What a source says about one recipient, in that source's own spelling. */
export interface Finding {
  readonly outcome: Outcome;
  readonly recipient?: string | null;
  readonly detail: string;
}

/** Where a finding comes from. `time` is a date as text, or seconds since 1970. */
export interface Source {
  readonly key: string;
  readonly messageId?: string | null;
  readonly time?: string | number | null;
}

/** Makes everything fit to store: the text comes from strangers, and PostgreSQL takes no NUL. */
export function toNotice({ outcome, recipient, detail }: Finding, { key, messageId, time }: Source): Notice {
  const address = normalizeAddress(unbracketed(recipient));
  const id = unbracketed(messageId);
  const at = new Date(typeof time === 'number' ? time * 1000 : (time ?? NaN));
  return {
    kind: outcome === 'complaint' ? 'complaint' : outcome === 'address' ? 'hard' : 'soft',
    key: tidy(key),
    ...(address && { recipient: address }),
    ...(/^[!-~]{1,250}$/.test(id) && { messageId: id }),
    detail: tidy(detail),
    aboutMailbox: outcome === 'address' || outcome === 'mailbox',
    ...(outcome === 'delayed' && { delayed: true }),
    ...(at.getTime() > 0 && at.getUTCFullYear() <= 9999 && { at }),
  };
}

function unbracketed(text: string | null | undefined): string {
  return (/<([^<>]*)>/.exec(text ?? '')?.[1] ?? text ?? '').trim();
}

function tidy(text: string): string {
  const line = text.replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ').trim();
  const cut = line.length > MAX_DETAIL ? `${line.slice(0, MAX_DETAIL - 1).replace(/[\ud800-\udbff]$/, '')}…` : line;
  return cut.toWellFormed();
}
