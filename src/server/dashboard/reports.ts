import { reportOn, type CampaignReport } from '../../campaigns/reports/report.js';
import type { CampaignState } from '../../campaigns/sends/status.js';
import type { Installation } from '../../db/installation.js';

const KEEP_FACTOR = 50;

/** Pages ask again every few seconds. A report is kept in proportion to what it cost, so they take little from a send. */
export class Reports {
  private readonly kept = new Map<string, { report: CampaignReport; until: number }>();

  /** One that was made in another `state` is out of date. */
  async of(installation: Installation, name: string, state?: CampaignState): Promise<CampaignReport> {
    const started = performance.now();
    const known = this.kept.get(name);
    if (known && started < known.until && (state ?? known.report.state) === known.report.state) return known.report;
    const report = await reportOn(installation, name, {});
    this.kept.set(name, { report, until: started + KEEP_FACTOR * (performance.now() - started) });
    return report;
  }
}
