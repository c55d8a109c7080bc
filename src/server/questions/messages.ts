// What passes between a server and the processes that answer its questions.
import { DEFINITION, type Definition } from '../../db/mapping/defined-app.js';
import type { Mapping } from '../../db/mapping/mapping.js';
import { messageOf, SegmailError, type ErrorCode } from '../../errors.js';
import type { SegmailOptions, Settings } from '../../settings.js';
import type { Topic } from './answers.js';

export interface Question {
  readonly topic: Topic;
  readonly given: readonly unknown[];
  /** After this long, the database gives it up by itself. */
  readonly limitMs: number | undefined;
}

/** Settings hold passwords, so they go neither into a command line nor into the environment. */
interface PlainSettings extends Omit<Settings, 'app'> {
  readonly app?: { readonly dialect: Definition['dialect']; readonly mapping: Mapping };
}

export interface Request extends Question {
  readonly settings: PlainSettings;
  /** The time, if the server has a clock of its own. */
  readonly now: number | undefined;
}

export type Reply = { readonly answer: unknown } | { readonly message: string; readonly code?: ErrorCode };

export function toPlainSettings({ app, ...settings }: Settings): PlainSettings {
  const definition = app?.[DEFINITION];
  return { ...settings, app: definition && { dialect: definition.dialect, mapping: definition.mapping('defineApp') } };
}

export function toOptions({ app, ...settings }: PlainSettings): SegmailOptions {
  return { ...settings, app: app && { [DEFINITION]: { dialect: app.dialect, mapping: () => app.mapping } }, env: {} };
}

export function toFailure(error: unknown): Reply {
  return { message: messageOf(error), code: error instanceof SegmailError ? error.code : undefined };
}

export function fromReply(reply: Reply): unknown {
  if ('answer' in reply) return reply.answer;
  throw reply.code ? new SegmailError(reply.code, reply.message) : new Error(reply.message);
}
