import type { Installation } from '../../db/installation.js';

/** Comes before a send is planned, and gives warnings. Without a copy it does nothing, and loads nothing. */
export async function refreshAnyCopy(installation: Installation): Promise<string[]> {
  const { app } = installation;
  if (!app || app.direct) return [];
  return (await (await import('./fill-copy.js')).fillCopy(installation, app, {}))!.warnings;
}
