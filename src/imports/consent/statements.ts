// What goes into the consent log for each answer of a column. That depends on who is speaking.
import { foldName } from '../../segments/values/fold.js';
import { SUSPENDED_FIELD, type Statement } from '../../users/consent/statement.js';
import type { Answer } from './answers.js';
import type { Signal } from './signals.js';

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

/** `value` is the one that led to the answer, and `since` the time in it. */
export function statementsFor(
  signal: Signal,
  speaker: Speaker,
  answer: Answer,
  value: string,
  since?: Date,
): Statement[] {
  const { title, column, reading } = signal;
  const { soft, firm } = speakersOf(signal, speaker);
  const [isApp, isLive] = [speaker.kind === 'app', speaker.kind !== 'file'];
  const isField = column?.kind === 'field' && column.name === SUSPENDED_FIELD;
  const detail = `"${title}" is ${value}`;
  const [releaseSoft, releaseFirm] = [soft, firm].map((name): Statement => ({
    change: 'released',
    speaker: name,
    detail,
  }));
  const settled = isLive || reading.stated || answer === 'dismissed' ? [releaseSoft!, releaseFirm!] : [];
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
      return [{ change: 'held', speaker: soft, subject: value, detail, ...(!isApp && { weak: true }) }];
    case 'doubt':
    case 'left':
      return [{ change: 'held', speaker: answer === 'left' ? firm : soft, subject: value, detail }];
    case 'suspended':
      return [...settled, { ...unsuspend, change: 'suspended' }];
    case 'no':
      return [...settled, { change: 'unsubscribed', speaker: isApp ? soft : undefined, detail, since }];
  }
}
