import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { messageOf, SegmailError } from '../../errors.js';
import { describeUrl } from '../../urls.js';

const TIMEOUT_MS = 4_000;
const LOADING_POLL_MS = 500;
const LOADING_POLLS = 120;

const CLIENT_OPTIONS = {
  lazyConnect: true,
  // The ready check needs INFO, which many Redis users may not run.
  enableReadyCheck: false,
  // A frozen Redis never closes its side, and the open socket would keep the process alive.
  disconnectTimeout: 200,
  retryStrategy: (tries: number): number => Math.min(100 * tries, 1_000),
};

/** Whether Redis answered with an error, as opposed to not answering. */
export function isRefusal(error: unknown): boolean {
  return error instanceof Error && error.name === 'ReplyError';
}

/** `otherwise` is the way out, unless the fault is in the login or its permissions. */
export function redisError(url: string, error: unknown, otherwise: string): SegmailError {
  // Redis quotes the arguments of a command that it does not know, and those of AUTH are the password.
  const cause = messageOf(error).replace(/,? with args beginning with.*| script: [0-9a-f]{40}.*/s, '');
  let wayOut = otherwise;
  if (/^(?:WRONGPASS|NOAUTH)/.test(cause)) wayOut = 'Check the user and the password in SEGMAIL_REDIS_URL.';
  if (/^NOPERM|ACL failure|user executing the script/.test(cause))
    wayOut = 'Its user needs the permissions "~bull:* +@all -@dangerous".';
  return new SegmailError('redis', `Cannot use Redis at ${describeUrl(url)} (${cause}). ${wayOut}`);
}

async function pingOnceLoaded(redis: Redis): Promise<void> {
  for (let polls = 1; ; polls += 1) {
    try {
      return void (await redis.ping());
    } catch (error) {
      if (!messageOf(error).startsWith('LOADING') || polls === LOADING_POLLS) throw error;
      await sleep(LOADING_POLL_MS);
    }
  }
}

/** A client whose commands fail within seconds while Redis is away. It reconnects by itself. */
export async function connectRedis(url: string): Promise<Redis> {
  const redis = new Redis(url, {
    ...CLIENT_OPTIONS,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 1,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
  });
  // The rejection says only "Connection is closed". The cause comes as an event.
  let cause: unknown;
  redis.on('error', (error) => (cause ??= error));
  try {
    await redis.connect();
    await pingOnceLoaded(redis);
    if (cause !== undefined) throw new Error('refused');
    return redis;
  } catch (error) {
    redis.disconnect();
    throw redisError(url, cause ?? error, 'Start it, or unset SEGMAIL_REDIS_URL to send without it.');
  }
}

/** A BullMQ worker needs a client whose commands wait for as long as Redis is away. */
export function patientRedis(url: string): Redis {
  return new Redis(url, { ...CLIENT_OPTIONS, maxRetriesPerRequest: null }).on('error', () => undefined);
}
