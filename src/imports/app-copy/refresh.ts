import type { Installation } from '../../db/installation.js';
import { SegmailError } from '../../errors.js';

/** Comes before a send is planned, and gives warnings. Without a copy it does nothing, and loads nothing. */
export async function refreshAnyCopy(installation: Installation): Promise<string[]> {
  const { app } = installation;
  if (!app || app.direct) return [];
  return (await (await import('./fill-copy.js')).fillCopy(installation, app, {}))!.warnings;
}

/** For a no or an erasure, which must not be lost because the copy does not have its user yet. */
export async function withAnyNewUsers<T>(installation: Installation, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (installation.app?.direct !== false || !(error instanceof SegmailError) || error.code !== 'not_found')
      throw error;
    await refreshAnyCopy(installation);
    return work();
  }
}
