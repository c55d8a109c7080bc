import { domainToUnicode } from 'node:url';
import type { RateLimit } from '../db/ledger/rate-usage.js';
import type { Limit } from '../db/schema/values.js';
import { foldEmail } from '../segments/values/fold.js';
import { DAY, durationMs, isDuration } from '../segments/values/time.js';
import { invalidSetting } from '../settings.js';

const MAX_WINDOW_MS = 366 * DAY;

function parseLimit(text: string): Limit | undefined {
  const [, count, amount, unit] = /^([1-9]\d{0,8}) ?\/ ?([1-9]\d{0,3})?([smhdw])$/.exec(text) ?? [];
  if (count === undefined) return undefined;
  const duration = `${amount ?? 1}${unit}`;
  const windowMs = isDuration(duration) ? durationMs(duration) : Number(amount ?? 1) * 1000;
  return windowMs <= MAX_WINDOW_MS ? { count: Number(count), windowMs } : undefined;
}

function entriesOf(setting: string): string[] {
  return setting
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean);
}

/** Reads `14/s,50000/d,gmail.com=5/s`. */
export function parseRates(setting: string): RateLimit[] {
  return entriesOf(setting).map((entry) => {
    const [, domain, rate = entry] = /^([^\s=@*]+) ?= ?(.*)$/.exec(entry) ?? [];
    const limit = parseLimit(rate);
    if (limit) return domain ? { ...limit, domain: foldEmail(domainToUnicode(domain)) } : limit;
    throw invalidSetting('SEGMAIL_RATE', `has "${entry}". Write limits as in 14/s,50000/d,gmail.com=5/s.`);
  });
}

/** Reads `1/d,3/7d`. */
export function parseFrequencyCaps(setting: string): Limit[] {
  return entriesOf(setting).map((entry) => {
    const limit = entry.endsWith('s') ? undefined : parseLimit(entry);
    if (limit) return limit;
    throw invalidSetting('SEGMAIL_FREQUENCY_CAP', `has "${entry}". Write caps as in 1/d,3/7d (units: m, h, d, w).`);
  });
}
