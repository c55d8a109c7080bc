// What goes into the consent log for each answer of a column. That depends on who is speaking.
import { foldName } from '../../segments/values/fold.js';
import { SUSPENDED_FIELD, type Statement } from '../../users/consent/statement.js';
import type { Answer } from './answers.js';
import type { Signal } from './signal.js';
import { valueHash } from './value-words.js';

/**
 * A `file` may be an old one, so its yes takes back only a doubt. A `call` is news, but its no is for good, as a file's
 * is. The `app`'s database is believed both ways.
 */
export type Speaker = { readonly kind: 'file' | 'call' } | { readonly kind: 'app'; readonly app: string };

/** Under these names a column speaks in the log. `firm` is for the holds that a file's yes does not lift. */
export function speakersOf({ title }: Pick<Signal, 'title'>, speaker: Speaker): { soft: string; firm: string } {
  const soft = `${speaker.kind === 'app' ? speaker.app : speaker.kind}/${foldName(title).slice(0, 200)}`;
  return { soft, firm: `${soft} left` };
}

/** The value that led to an answer. */
export interface Cause {
  /** As `valueKey` gives it. */
  readonly key: string;
  /** As it is written. */
  readonly text: string;
  readonly since?: Date;
}

/** A hold, with what a warning says of it. */
export interface Hold extends Statement {
  readonly answer: Answer;
  readonly cause: Cause;
}

export function statementsFor(signal: Signal, speaker: Speaker, answer: Answer, cause: Cause): Statement[] {
  const { title, column, reading } = signal;
  const { soft, firm } = speakersOf(signal, speaker);
  const [isApp, isLive] = [speaker.kind === 'app', speaker.kind !== 'file'];
  const isField = column?.kind === 'field' && column.name === SUSPENDED_FIELD;
  const detail = `"${title}" is ${cause.text || 'empty'}`;
  const hold: Hold = {
    change: 'held',
    speaker: answer === 'left' ? firm : soft,
    subject: cause.key,
    detail,
    answer,
    cause,
  };
  const [releaseSoft, releaseFirm] = [soft, firm].map((name): Statement => ({
    change: 'released',
    speaker: name,
    detail,
  }));
  const settled =
    isLive || reading.stated || reading.meanings?.[valueHash(cause.text)] || answer === 'dismissed'
      ? [releaseSoft!, releaseFirm!]
      : [];
  const unsuspend: Statement = { change: 'unsuspended', speaker: isField ? SUSPENDED_FIELD : soft, detail };
  const resubscribe: Statement[] = isApp ? [{ change: 'resubscribed', speaker: soft, detail }] : [];
  switch (answer) {
    case 'dismissed':
      return [...settled, unsuspend, ...resubscribe].map((lift) => ({
        ...lift,
        detail: `"${title}" is not about mail`,
      }));
    case 'yes':
      return [...(settled.length > 0 ? settled : [releaseSoft!]), unsuspend, ...resubscribe];
    case 'none':
      // Others can set the field too, and an empty one does not contradict them.
      return [
        ...settled,
        ...(isApp || (isLive && !isField) ? [{ ...unsuspend, ...(isField && { weak: true as const }) }] : []),
        ...resubscribe,
      ];
    case 'unconfirmed':
      return settled;
    case 'silent':
      return [isApp ? hold : { ...hold, weak: true }];
    case 'doubt':
    case 'left':
      return [hold];
    case 'suspended':
      return [...settled, { ...unsuspend, change: 'suspended' }];
    case 'no':
      return [...settled, { change: 'unsubscribed', speaker: isApp ? soft : undefined, detail, since: cause.since }];
  }
}
