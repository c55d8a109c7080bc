import { SegmailError, type ErrorCode } from '../../errors.js';

/** The keys and indexes that lead to a value in a file. */
export type KeyPath = readonly PropertyKey[];

/** Where in a campaign a fault lies, so that a file's line can be named. */
export interface Spot {
  readonly path: KeyPath;
  /** Counted from the start of that value. */
  readonly line?: number;
}

export class ErrorAt extends SegmailError {
  constructor(
    readonly spot: Spot,
    message: string,
    code: ErrorCode = 'invalid_input',
  ) {
    super(code, message);
  }
}

/** Says of an expected failure of the work which value caused it. */
export function atKey<T>(path: KeyPath, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SegmailError ? new ErrorAt({ path }, error.message, error.code) : error;
  }
}
