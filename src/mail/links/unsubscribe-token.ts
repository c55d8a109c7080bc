// Links in sent mail must work for ever, so neither format can change.
import { foldEmail } from '../../segments/values/fold.js';
import { Seal } from './seal.js';
import { sameToken, sign } from './tokens.js';

/** All that is needed to stop mail, even if the database has lost the user and the campaign. */
export interface Recipient {
  readonly userId: number;
  /** After a backup is restored an id can go to someone else. The seed tells them apart. */
  readonly seed: number;
  /** The folded address that the mail went to. */
  readonly address: string;
  readonly campaignId: number;
  readonly type: string;
}

/** Gives the function that makes a campaign's tokens. They end in the campaign's id, as mail readers drop a final `_`. */
export function unsubscribeTokens(
  secret: string,
  campaign: { readonly id: number; readonly type: string },
): (user: { readonly id: number; readonly seed: number; readonly email: string }) => string {
  const seal = new Seal(secret, 'unsubscribe', campaign.id);
  return ({ id, seed, email }) =>
    `${seal.close([id.toString(36), seed.toString(36), foldEmail(email), campaign.type].join('\n'))}-${campaign.id.toString(36)}`;
}

export function readUnsubscribeToken(secret: string, token: string): Recipient | undefined {
  const [, sealed, campaign] = /^([\w-]+)-([1-9a-z][0-9a-z]{0,9})$/.exec(token) ?? [];
  if (!sealed || !campaign) return undefined;
  const campaignId = parseInt(campaign, 36);
  const [user, seed, address, ...type] = new Seal(secret, 'unsubscribe', campaignId).open(sealed)?.split('\n') ?? [];
  if (!user || !seed || !address) return undefined;
  return { userId: parseInt(user, 36), seed: parseInt(seed, 36), address, campaignId, type: type.join('\n') };
}

/** What a token of the first format claims. It holds only ids, and a signature that also covers the user's seed. */
export interface IdToken extends Pick<Recipient, 'userId' | 'campaignId'> {
  readonly isSignedFor: (seed: number) => boolean;
}

export function readIdToken(secret: string, token: string): IdToken | undefined {
  const [, user, campaign, signature] = /^([0-9a-z]{1,10})-([0-9a-z]{1,10})-([0-9a-f]{32})$/.exec(token) ?? [];
  if (!user || !campaign || !signature) return undefined;
  return {
    userId: parseInt(user, 36),
    campaignId: parseInt(campaign, 36),
    isSignedFor: (seed) => sameToken(signature, sign(secret, 'unsubscribe', `${user}-${campaign}-${seed}`)),
  };
}
