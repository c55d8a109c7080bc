// What another process or thread needs to open the same installation, and how its result comes back.
import { messageOf, SegmailError, type ErrorCode } from '../errors.js';
import type { SegmailOptions, Settings } from '../settings.js';
import { DEFINITION, type Definition } from './mapping/defined-app.js';
import type { Mapping } from './mapping/mapping.js';

/** Settings hold passwords, so they go neither into a command line nor into the environment. */
export interface PlainSettings extends Omit<Settings, 'app'> {
  readonly app?: { readonly dialect: Definition['dialect']; readonly mapping: Mapping };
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
