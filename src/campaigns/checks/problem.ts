import { SegmailError } from '../../errors.js';

/** Something that makes a send refuse. */
export interface Problem {
  readonly code:
    | 'subject'
    | 'body'
    | 'template'
    | 'variable'
    | 'forbidden_word'
    | 'duplicate_content'
    | 'sender'
    | 'setting'
    | 'recipients'
    | 'paused';
  readonly message: string;
}

const CIRCUMSTANCES: readonly Problem['code'][] = ['sender', 'setting', 'recipients', 'paused'];

/** Whether it lies in the mail itself, and not in how, when or to whom it is sent. */
export function isInContent({ code }: Problem): boolean {
  return !CIRCUMSTANCES.includes(code);
}

export function refuseIfAny(problems: readonly Problem[]): void {
  if (problems.length === 0) return;
  const unset = problems.every(({ code }) => code === 'sender' || code === 'setting');
  const code = unset ? 'invalid_setting' : problems.some(isInContent) ? 'invalid_input' : 'conflict';
  throw new SegmailError(code, problems.map(({ message }) => message).join('\n'));
}
