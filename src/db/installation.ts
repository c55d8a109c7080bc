import type { Settings } from '../settings.js';
import type { Database } from './database.js';

/** What the layers above the database work with. */
export interface Installation {
  readonly db: Database;
  readonly settings: Settings;
  /** The current time in milliseconds. */
  readonly clock: () => number;
}
