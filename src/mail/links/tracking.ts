// The links that count clicks and opens. Links in sent mail must work for ever, so these formats cannot change.
import { Seal } from './seal.js';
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

/** A target is sealed because it can hold the user's address. Its link can be worked out once for a whole send. */
export class TargetSeal {
  private readonly seal: Seal;

  constructor(secret: string, campaignId: number) {
    this.seal = new Seal(secret, 'target', campaignId);
  }

  close({ url, fixedLength }: Target): string {
    return this.seal.close(`${fixedLength} ${url}`);
  }

  open(sealed: string): Target | undefined {
    const text = this.seal.open(sealed);
    return text === undefined ? undefined : { url: text.slice(text.indexOf(' ') + 1), fixedLength: parseInt(text, 10) };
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
