import { createHmac, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';

// Node makes a key of a text anew for each HMAC, which is half of its cost.
let last: { secret: string; key: KeyObject } | undefined;

/** 128 bits of HMAC-SHA-256. `purpose` keeps a signature for one use from serving for another. */
export function sign(secret: string, purpose: string, payload: string): string {
  if (last?.secret !== secret) last = { secret, key: createSecretKey(Buffer.from(secret)) };
  return createHmac('sha256', last.key).update(`${purpose}\n${payload}`).digest('hex').slice(0, 32);
}

/** Stands in previews and tests, which are read by someone other than the user. */
export const TEST_TOKEN = 'test';

export function unsubscribeUrl(publicUrl: string, token: string): string {
  return `${publicUrl}/u/${token}`;
}

export function sameToken(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** The part of a Message-ID before the @. It depends on the delivery alone, so a mail that is resent keeps it. */
export function messageId(secret: string, deliveryId: number, campaignId: number, seed: number): string {
  return `${deliveryId}.${sign(secret, 'message', `${deliveryId}-${campaignId}-${seed}`).slice(0, 16)}`;
}
