import type { z } from 'zod';
import { SegmailError } from '../../errors.js';
import { type Cause, causeOf } from '../replies/cause.js';

/**
 * A provider that drops a mail because its own list holds the address has asked no server, and the entry may be old or
 * another customer's. So the drop suppresses only when it repeats, and is no new hard bounce or complaint of this send.
 */
export const ON_PROVIDERS_LIST: Cause = 'mailbox';

/** Gives nothing for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function parsePayload<T>(provider: string, shape: z.ZodType<T>, body: unknown): T {
  const result = shape.safeParse(body);
  if (result.success) return result.data;
  const place = result.error.issues[0]?.path.join('.');
  throw new SegmailError(
    'invalid_input',
    `This is not a webhook of ${provider}${place ? `: ${place} is missing or wrong` : ''}. Check that the URL is the one for your provider.`,
  );
}

/** Providers call blocks and full mailboxes permanent too, so their word counts only where the reply is silent. */
export function causeOfPermanent(reply: string, status?: string): Cause {
  const cause = causeOf(reply, status);
  return cause === 'unknown' ? 'address' : cause;
}

/** What a provider calls temporary is never a hard bounce. */
export function causeOfTemporary(reply: string, status?: string): Cause {
  const cause = causeOf(reply, status);
  return cause === 'address' ? 'mailbox' : cause;
}
