import { messageOf } from '../errors.js';

export interface Finding {
  readonly name: string;
  readonly status: 'ok' | 'warning' | 'failed';
  readonly detail: string;
}

export type Result = [Finding['status'], string];

/** A check gives one result, or a list of any length. One that throws has failed. */
export async function findingsOf(
  name: string,
  check: () => Result | Result[] | Promise<Result | Result[]>,
): Promise<Finding[]> {
  try {
    const given = await check();
    const results = typeof given[0] === 'string' ? [given as Result] : (given as Result[]);
    return results.map(([status, detail]) => ({ name, status, detail }));
  } catch (error) {
    return [{ name, status: 'failed', detail: messageOf(error) }];
  }
}
