import { join, resolve } from 'node:path';
import type { DryRun } from '../campaigns/checks/dry-run.js';
import type { CampaignStatus } from '../campaigns/sends/status.js';
import { openInstallation } from '../db/installation.js';
import type { Delivery } from '../db/ledger/read.js';
import { Segmail } from '../library/segmail.js';
import type { ProgressOptions } from '../progress.js';
import type { SequenceStatus } from '../sequences/reports/status.js';
import type { SegmentAnalysis } from '../targeting/analyze.js';
import { CART } from './cart.js';
import { DEMO_SETTINGS, prepareFolder } from './folder.js';
import { makePast } from './past.js';

export interface DemoResult {
  readonly folder: string;
  readonly users: number;
  readonly events: number;
  readonly analysis: SegmentAnalysis;
  readonly dryRun: DryRun;
  readonly planned: number;
  readonly skipped: Delivery;
  readonly status: CampaignStatus;
  readonly sequence: SequenceStatus;
}

/** Reads no setting from the environment, so it cannot touch a real database or relay. */
export async function runDemo(folder: string, options: ProgressOptions): Promise<DemoResult> {
  await prepareFolder(folder, Date.now());
  const smtpUrl = `file:${join(folder, 'outbox')}`;
  const installation = openInstallation({ ...DEMO_SETTINGS, db: resolve(folder, 'demo.db'), smtpUrl, env: {} });
  const segmail = new Segmail(installation);
  try {
    const { created: users } = await segmail.users.import(join(folder, 'users.csv'), options);
    const { created: events } = await segmail.events.import(join(folder, 'events.csv'), options);
    await segmail.history.import(join(folder, 'history.csv'), options);
    await makePast(installation, folder, options);
    const { name } = await segmail.campaigns.create(join(folder, 'winback.md'));

    const analysis = await segmail.segments.analyze({ segment: 'winback' });
    const dryRun = await segmail.campaigns.dryRun(name);
    const { planned } = await segmail.campaigns.send(name, {}, { wait: false });
    const { email } = await segmail.users.unsubscribe(dryRun.sample[0]!.email);
    await segmail.campaigns.resume(name, { ...options, wait: true });
    const skipped = (await segmail.users.show(email)).deliveries.find(({ campaign }) => campaign === name)!;
    const [status, sequence] = [await segmail.campaigns.status(name), await segmail.sequences.status(CART)];
    return { folder, users, events, analysis, dryRun, planned, skipped, status, sequence };
  } finally {
    await segmail.close();
  }
}
