import type { CampaignRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
import { findSequenceOf } from '../../db/sequences/control.js';
import { SegmailError } from '../../errors.js';

export type Action = 'send' | 'pause' | 'cancel' | 'resume' | 'retry';

function wayOut(action: Action, sequence: string): string {
  const stop = `"segmail sequence stop ${sequence}"`;
  if (action === 'send') return `To mail it by itself, create a copy under another name, or use ${stop} first.`;
  if (action === 'cancel') return `Take it out of the sequence's file and start that again, or use ${stop}.`;
  return `Use "segmail sequence ${action === 'pause' ? 'pause' : 'resume'} ${sequence}".`;
}

/** A step's mail is its sequence's to send and to hold back. It can be resumed or retried while the sequence runs. */
export async function refuseIfStep(tx: Session, { id, name }: CampaignRow, action: Action): Promise<void> {
  const sequence = await findSequenceOf(tx, id);
  const continues = action === 'resume' || action === 'retry';
  if (!sequence || (continues && sequence.state === 'active')) return;
  throw new SegmailError(
    'conflict',
    `${name} is a step of the sequence ${sequence.name}${continues ? ', which is paused' : ''}. ${wayOut(action, sequence.name)}`,
  );
}
