import type { Context, MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';

/** Answers with `tooLarge` for a body of over `maxSize` bytes, whether or not its length is declared. */
export function limitBody(maxSize: number, tooLarge: (c: Context) => Response): MiddlewareHandler {
  const limit = bodyLimit({ maxSize, onError: tooLarge });
  return (c, next) => {
    const { url, method, headers } = c.req.raw;
    // Hono copies a request of unknown length, and Node's Request cannot copy the adapter's stand-in for one.
    if (!headers.has('content-length') || headers.has('transfer-encoding'))
      c.req.raw = new Request(url, { method, headers, body: c.req.raw.body, duplex: 'half' });
    return limit(c, next);
  };
}
