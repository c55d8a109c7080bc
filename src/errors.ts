/** What went wrong, in a form that programs can branch on. */
export type ErrorCode =
  | 'usage'
  | 'invalid_rule'
  | 'invalid_input'
  | 'invalid_setting'
  | 'not_found'
  | 'conflict'
  | 'database'
  | 'redis'
  | 'smtp';

/** An expected failure. Its message names the cause and the way out, and holds no secret. */
export class SegmailError extends Error {
  override readonly name: string = 'SegmailError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A rule's text could not be read. `position` is the offset of the fault in `source`. */
export class RuleSyntaxError extends SegmailError {
  override readonly name: string = 'RuleSyntaxError';

  constructor(
    problem: string,
    readonly source: string,
    readonly position: number,
  ) {
    super('invalid_rule', `${problem}\n${pointAt(source, position)}`);
  }
}

function pointAt(source: string, position: number): string {
  const start = Math.max(0, position - 60);
  const excerpt = source.slice(start, position + 40).replace(/\s/g, ' ');
  return `  ${excerpt}\n  ${' '.repeat(Array.from(source.slice(start, position)).length)}^`;
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a host with several addresses as an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and the database drivers put on their errors. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}
