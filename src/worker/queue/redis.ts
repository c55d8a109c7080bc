import { Redis } from 'ioredis';
import { messageOf, SegmailError } from '../../errors.js';
import { describeUrl } from '../../urls.js';

const TIMEOUT_MS = 4_000;

function redisError(url: string, error: unknown, wayOut: string): SegmailError {
  return new SegmailError('redis', `Cannot use Redis at ${describeUrl(url)} (${messageOf(error)}). ${wayOut}`);
}

function retryStrategy(tries: number): number {
  return Math.min(100 * tries, 1_000);
}

/** A client whose commands fail within seconds while Redis is away. It reconnects by itself. */
export async function connectRedis(url: string): Promise<Redis> {
  const redis = new Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 1,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    retryStrategy,
  });
  // The rejection says only "Connection is closed". The cause comes as an event.
  let cause: unknown;
  redis.on('error', (error) => (cause ??= error));
  try {
    await redis.connect();
    await redis.ping();
    if (cause !== undefined) throw new Error('refused');
    return redis;
  } catch (error) {
    redis.disconnect();
    throw redisError(url, cause ?? error, 'Start it, or unset SEGMAIL_REDIS_URL to send without it.');
  }
}

/** A BullMQ worker needs a client whose commands wait for as long as Redis is away. */
export function patientRedis(url: string): Redis {
  return new Redis(url, { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy }).on('error', () => undefined);
}
