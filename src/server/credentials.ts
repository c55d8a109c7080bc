import { hash, timingSafeEqual } from 'node:crypto';
import type { Context } from 'hono';

/** What the Authorization header offers: a bearer token, or the user and the password of Basic. */
export function offeredKeys(c: Context): string[] {
  const [, scheme, value = ''] = /^(bearer|basic) +(.+)$/i.exec(c.req.header('authorization') ?? '') ?? [];
  if (scheme?.toLowerCase() !== 'basic') return [value];
  const pair = Buffer.from(value, 'base64').toString();
  return [pair.replace(/:$/, ''), pair.slice(pair.indexOf(':') + 1)];
}

/** Takes the same time whatever is offered. */
export function isKey(offered: unknown, key: string): boolean {
  return (
    typeof offered === 'string' && timingSafeEqual(hash('sha256', offered, 'buffer'), hash('sha256', key, 'buffer'))
  );
}
