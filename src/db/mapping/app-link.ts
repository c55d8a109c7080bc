// Whether an installation has an app's database for its users, and how it reads that.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { SegmailError } from '../../errors.js';
import { invalidSetting, type Settings } from '../../settings.js';
import { readTextFile } from '../../text-file.js';
import { isPostgresUrl, isSameDatabase } from '../../urls.js';
import type { Mapping } from './mapping.js';

const MAX_BYTES = 1_000_000;

export const CONFIG_FILES = ['segmail.yaml'] as const;

export type AppKind = 'sqlite' | 'postgres' | 'mysql';

export interface AppLink {
  readonly location: string;
  readonly kind: AppKind;
  /** Whether rules read the app's tables themselves. Otherwise they read a copy, which the mapping fills. */
  readonly direct: boolean;
  /** It is read once. Links in mails work without it, so nothing asks before it has to. */
  mapping(): Promise<Mapping>;
  /** The next to ask for the mapping reads it again. */
  forget(): void;
}

export function appKindOf(location: string): AppKind {
  if (isPostgresUrl(location)) return 'postgres';
  if (/^(?:mysql|mariadb):\/\//i.test(location)) return 'mysql';
  if (!/^(?!sqlite:|file:)\w+:\/\//i.test(location)) return 'sqlite';
  throw invalidSetting('SEGMAIL_APP_DB', 'must be a postgres:// or mysql:// URL, or the path of a SQLite file.');
}

/** The mapping's file, if there is one. */
export function findConfig({ config }: Settings): string | undefined {
  return config ?? CONFIG_FILES.find((name) => existsSync(name));
}

async function loadMapping(settings: Settings): Promise<Mapping> {
  const path = findConfig(settings);
  if (path === undefined)
    throw new SegmailError(
      'invalid_setting',
      'SEGMAIL_APP_DB is set, but there is no segmail.yaml here. Write one with "segmail init", or name it in SEGMAIL_CONFIG.',
    );
  return (await import('./mapping-file.js')).parseMapping(readTextFile(path, MAX_BYTES), path);
}

export function linkApp(settings: Settings): AppLink | undefined {
  const { appDb, db } = settings;
  if (appDb === undefined) return undefined;
  const kind = appKindOf(appDb);
  const location = kind === 'sqlite' ? appDb.replace(/^(?:sqlite|file):(?:\/\/)?/i, '') : appDb;
  if (kind === 'sqlite' && resolve(location) === resolve(db))
    throw invalidSetting('SEGMAIL_DB', "names the app's own file. Leave it out, or give segmail a file of its own.");
  const direct =
    kind === 'sqlite' ? !isPostgresUrl(db) : kind === 'postgres' && isPostgresUrl(db) && isSameDatabase(db, appDb);
  let loading: Promise<Mapping> | undefined;
  function mapping(): Promise<Mapping> {
    // A file that was wrong is read again, so that mending it needs no restart.
    return (loading ??= loadMapping(settings)).catch((error: unknown) => {
      loading = undefined;
      throw error;
    });
  }
  return { location, kind, direct, mapping, forget: () => void (loading = undefined) };
}
