import { codeOf } from '../../errors.js';

/** Whether the database refuses the statement or the values that it meets, so that it would do so again. */
export function isAboutStatement(error: unknown): boolean {
  // PostgreSQL's classes for several rows where one is needed, bad data, what is not supported, a missing schema, and syntax or rights.
  return /^(?:(?:21|22|0A|3F|42)[0-9A-Z]{3}|SQLITE_ERROR|SQLITE_MISMATCH)$/.test(codeOf(error));
}
