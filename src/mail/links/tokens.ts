import { createHmac, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';

/** Whose mail a link came in. It holds no address. */
export interface LinkOwner {
  readonly userId: number;
  readonly campaignId: number;
}

// Node makes a key of a text anew for each HMAC, which is half of its cost.
let last: { secret: string; key: KeyObject } | undefined;

/** 128 bits of HMAC-SHA-256. `purpose` keeps a signature for one use from serving for another. */
export function sign(secret: string, purpose: string, payload: string): string {
  if (last?.secret !== secret) last = { secret, key: createSecretKey(Buffer.from(secret)) };
  return createHmac('sha256', last.key).update(`${purpose}\n${payload}`).digest('hex').slice(0, 32);
}

// Links in sent mail must work for ever, so this format cannot change. The user's seed is signed too: after a backup
// is restored an id can go to someone else, and an old link must not unsubscribe them.
export function unsubscribeToken(secret: string, { userId, campaignId }: LinkOwner, seed: number): string {
  const payload = `${userId.toString(36)}-${campaignId.toString(36)}`;
  return `${payload}-${sign(secret, 'unsubscribe', `${payload}-${seed}`)}`;
}

/** Stands in previews and tests, which are read by someone other than the user. */
export const TEST_TOKEN = 'test';

export function unsubscribeUrl(publicUrl: string, token: string): string {
  return `${publicUrl}/u/${token}`;
}

/** Whom a token claims to be for. Check it with `sameToken` before acting on it. */
export function claimedOwner(token: string): LinkOwner | undefined {
  const [, user, campaign] = /^([0-9a-z]{1,10})-([0-9a-z]{1,10})-[0-9a-f]{32}$/.exec(token) ?? [];
  return user && campaign ? { userId: parseInt(user, 36), campaignId: parseInt(campaign, 36) } : undefined;
}

export function sameToken(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** The part of a Message-ID before the @. It depends on the delivery alone, so a mail that is resent keeps it. */
export function messageId(secret: string, deliveryId: number, campaignId: number, seed: number): string {
  return `${deliveryId}.${sign(secret, 'message', `${deliveryId}-${campaignId}-${seed}`).slice(0, 16)}`;
}
