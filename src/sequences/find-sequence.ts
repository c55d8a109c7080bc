import type { Session } from '../db/database.js';
import { findSequence, listSequences, type SequenceRow } from '../db/sequences/sequences.js';
import { SegmailError } from '../errors.js';
import { suggest } from '../suggest.js';

export async function requireSequence(tx: Session, name: string): Promise<SequenceRow> {
  const sequence = await findSequence(tx, name);
  if (sequence) return sequence;
  const names = (await listSequences(tx)).map((known) => known.name);
  const hint = names.length > 0 ? suggest(name, names) : 'Start one with "segmail sequence start FILE".';
  throw new SegmailError('not_found', `Unknown sequence "${name}". ${hint}`);
}
