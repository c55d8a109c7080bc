import { resolveSettings, type SegmailOptions, type Settings } from '../settings.js';
import type { Database } from './database.js';
import { openDatabase } from './engines/open.js';

/** What the layers above the database work with. */
export interface Installation {
  readonly db: Database;
  readonly settings: Settings;
  /** The current time in milliseconds. */
  readonly clock: () => number;
}

export function openInstallation(options: SegmailOptions): Installation {
  const settings = resolveSettings(options);
  return { db: openDatabase(settings.db), settings, clock: options.clock ?? Date.now };
}
