// The links that count clicks and opens. Links in sent mail must work for ever, so these formats cannot change.
import { createCipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { sameToken, sign } from './tokens.js';

export interface Target {
  readonly url: string;
  /** How much of the URL is the same for every user. */
  readonly fixedLength: number;
}

export interface TrackedMail {
  /** 0 for a preview or a test. */
  readonly deliveryId: number;
  readonly campaignId: number;
  readonly userId: number;
}

const TAG_BYTES = 16;

export function deliveryToken(secret: string, { deliveryId, campaignId, userId }: TrackedMail): string {
  const payload = `${deliveryId.toString(36)}-${campaignId.toString(36)}-${userId.toString(36)}`;
  return `${payload}-${sign(secret, 'delivery', payload).slice(0, 20)}`;
}

export function readDeliveryToken(secret: string, token: string): TrackedMail | undefined {
  const [deliveryId = 0, campaignId = 0, userId = 0] = token.split('-', 3).map((part) => parseInt(part, 36));
  const mail = { deliveryId, campaignId, userId };
  return Number.isSafeInteger(deliveryId + campaignId + userId) && sameToken(token, deliveryToken(secret, mail))
    ? mail
    : undefined;
}

/**
 * Carries a target inside its link, signed and encrypted: a target can hold the user's address. The signature is also
 * the cipher's IV, so one target always gives one link, and that can be worked out once for a whole send.
 */
export class TargetSeal {
  private readonly signingKey: Buffer;
  private readonly cipherKey: Buffer;

  constructor(secret: string, campaignId: number) {
    const key = (use: string): Buffer => createHmac('sha256', secret).update(`target ${use}\n${campaignId}`).digest();
    [this.signingKey, this.cipherKey] = [key('signature'), key('cipher')];
  }

  close({ url, fixedLength }: Target): string {
    const plain = Buffer.from(`${fixedLength} ${url}`);
    const tag = this.tagOf(plain);
    return Buffer.concat([tag, this.crypt(tag, plain)]).toString('base64url');
  }

  open(sealed: string): Target | undefined {
    const bytes = Buffer.from(sealed, 'base64url');
    if (bytes.length <= TAG_BYTES || bytes.toString('base64url') !== sealed) return undefined;
    const tag = bytes.subarray(0, TAG_BYTES);
    const plain = this.crypt(tag, bytes.subarray(TAG_BYTES));
    if (!timingSafeEqual(tag, this.tagOf(plain))) return undefined;
    const text = plain.toString();
    return { url: text.slice(text.indexOf(' ') + 1), fixedLength: parseInt(text, 10) };
  }

  private tagOf(plain: Buffer): Buffer {
    return createHmac('sha256', this.signingKey).update(plain).digest().subarray(0, TAG_BYTES);
  }

  /** In counter mode, encrypting and decrypting are the same. */
  private crypt(iv: Buffer, bytes: Buffer): Buffer {
    return createCipheriv('aes-256-ctr', this.cipherKey, iv).update(bytes);
  }
}

/** What a link is counted under: its target without UTM tags, and without the part that differs between users. */
export function labelOf({ url, fixedLength }: Target): string {
  const label = url
    .slice(0, Math.min(fixedLength, 500))
    .replace(/(?<=[?&])utm_\w+=[^&#]*&?/g, '')
    .replace(/[?&](?=#|$)/, '');
  return (fixedLength < url.length ? `${label}…` : label).toWellFormed();
}
