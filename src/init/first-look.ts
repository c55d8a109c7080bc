// A count and a sample of the users that a new mapping gives.
import { readRows, type AppDatabase } from '../db/app/schema.js';
import { openInstallation, type Installation } from '../db/installation.js';
import { SegmailError } from '../errors.js';
import { previewSegment } from '../targeting/preview.js';
import type { Draft } from './draft.js';

const SAMPLE_SIZE = 5;

export interface SampleUser {
  readonly external_id: string | null;
  readonly email: string | null;
  readonly name: string | null;
}

export interface FirstLook {
  readonly users: number;
  /** How many of them may be mailed now. Null if rules read a copy, which is yet to be made. */
  readonly sendable: number | null;
  readonly sample: SampleUser[];
  readonly warnings: string[];
}

async function throughRules({ settings, clock }: Installation, config: string): Promise<FirstLook> {
  // The caller's installation may have read the file that this one replaces.
  const fresh = openInstallation({ ...settings, config, clock, env: {} });
  try {
    const { matched, sendable, users } = await previewSegment(fresh, {}, { limit: SAMPLE_SIZE });
    const sample = users.map(({ external_id, email, name }) => ({ external_id, email, name }));
    return { users: matched, sendable, sample, warnings: [] };
  } finally {
    await fresh.db.close();
  }
}

async function fromApp(app: AppDatabase, { from, id, email, fields }: Draft, warnings: string[]): Promise<FirstLook> {
  const [count] = await readRows(app, `select count(*) as users from ${from}`);
  const columns = `${id} as external_id, ${email} as email, ${fields.name?.sql ?? 'null'} as name`;
  const rows = await readRows(app, `select ${columns} from ${from} order by 1 limit ${SAMPLE_SIZE}`);
  const text = (value: unknown): string | null => (value as string | number | null)?.toString() || null;
  const sample = rows.map((row) => ({
    external_id: text(row.external_id),
    email: text(row.email),
    name: text(row.name),
  }));
  return { users: Number(count?.users), sendable: null, sample, warnings };
}

export async function firstLook(installation: Installation, config: string, draft: Draft): Promise<FirstLook> {
  const app = installation.app!;
  if (!app.direct) return fromApp(app, draft, []);
  try {
    return await throughRules(installation, config);
  } catch (error) {
    if (!(error instanceof SegmailError)) throw error;
    // The file is written by now. A role that may not create segmail's schema, for one, should not hide that.
    return fromApp(app, draft, [`Rules cannot run yet. ${error.message}`]);
  }
}
