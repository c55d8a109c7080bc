import { normalizeAddress, normalizeDomain } from '../address.js';
import type { Installation } from '../db/installation.js';
import { findSuppressions, listSuppressions, type Suppression } from '../db/users/suppressions.js';
import { SegmailError } from '../errors.js';
import { foldEmail } from '../segments/values/fold.js';
import { textOf } from '../segments/values/readings.js';
import { recordConsent, suppress } from './consent/record.js';
import { OWN_WISH } from './consent/standing.js';
import { invalid, quote, toText } from './values.js';

const PAGE_SIZE = 2_000;

/** An address, or a domain written as `example.com`, `@example.com` or `*@example.com`. */
export function toTarget(value: unknown): string {
  const text = textOf(value).trim();
  const domain = /^(?:\*?@)?([^@]+)$/.exec(text)?.[1];
  const target = domain === undefined ? normalizeAddress(text) : domain.length < 254 && normalizeDomain(domain);
  if (target) return foldEmail(target);
  throw invalid(`${quote(value)} is neither an address nor a domain`);
}

export async function addSuppressions(
  { db, clock }: Installation,
  targets: readonly string[],
  note?: string,
): Promise<{ added: number }> {
  const fields = { reason: 'manual', detail: toText('the note', note) || null } as const;
  const voice = { at: new Date(clock()), source: 'suppressions add' };
  const rows = targets.map((target) => ({ ...fields, target: toTarget(target) }));
  return { added: await db.write((tx) => suppress(tx, voice, rows)) };
}

export async function removeSuppressions(
  { db, clock }: Installation,
  given: readonly string[],
): Promise<{ removed: number }> {
  const targets = given.map(toTarget);
  return db.write(async (tx) => {
    const found = await findSuppressions(tx, targets);
    const absent = targets.find((target) => !found.some((row) => row.target === target));
    if (absent !== undefined) throw new SegmailError('not_found', `${absent} is not on the suppression list.`);
    const own = found.find(({ reason, target }) => OWN_WISH.includes(reason) && target.includes('@'));
    if (own)
      throw new SegmailError(
        'conflict',
        `${own.target} asked for no mail (${own.reason}). If they have asked to come back, use "segmail users resubscribe".`,
      );
    const voice = { at: new Date(clock()), source: 'suppressions remove' };
    await recordConsent(
      tx,
      voice,
      targets.map((address) => ({ userId: null, address, change: 'unsuppressed' })),
    );
    return { removed: found.length };
  });
}

export async function* allSuppressions({ db }: Installation): AsyncGenerator<Suppression> {
  for (let after: string | undefined = ''; after !== undefined;) {
    const from: string = after;
    const page = await db.read((tx) => listSuppressions(tx, from, PAGE_SIZE));
    yield* page;
    after = page[PAGE_SIZE - 1]?.target;
  }
}
