type Write = (fields: object, message: string) => void;

/** The part of pino's interface that segmail uses. No address and no secret is ever passed to it. */
export interface Log {
  readonly debug: Write;
  readonly info: Write;
  readonly warn: Write;
  readonly error: Write;
}

const discard: Write = () => undefined;

export const SILENT: Log = { debug: discard, info: discard, warn: discard, error: discard };
