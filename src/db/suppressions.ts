import type { Session, Tables } from './database.js';

export type Suppression = Tables['suppressions']['$inferSelect'];

/** Returns how many were new. One that is there already keeps its first reason. */
export function insertSuppressions(tx: Session, suppressions: readonly Suppression[]): Promise<number> {
  return tx.insertMany(tx.tables.suppressions, suppressions, 'on conflict do nothing');
}
