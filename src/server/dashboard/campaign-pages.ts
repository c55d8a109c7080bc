import { html } from 'hono/html';
import { reportTables } from '../../campaigns/reports/report-tables.js';
import type { CampaignReport } from '../../campaigns/reports/report.js';
import { allStatuses, campaignStatus, type CampaignStatus } from '../../campaigns/sends/status.js';
import type { Installation } from '../../db/installation.js';
import type { Tally } from '../../db/reports/campaign-results.js';
import { formatTime, percent } from '../../words.js';
import type { Html } from '../page.js';
import { card, chart, figures, frame, link, shareOf, table, type Cell } from './parts.js';
import type { Reports } from './reports.js';

export const MAX_REPORTED = 20;
export const RESULT_TITLES = ['delivered', 'clicked', 'bounced', 'unsubscribed', 'goal'];

export function resultCells({ total, goal }: CampaignReport): Cell[] {
  const rate = (key: keyof Tally): string => (total.users === 0 ? '' : percent(total[key], total.users));
  return [total.delivered, rate('clicked'), rate('bounced'), rate('unsubscribed'), goal && rate('goal')];
}

function state({ state: name }: CampaignStatus): Html {
  return html`<span class="state ${name}">${name}</span>`;
}

function progress({ counts, total }: CampaignStatus): Html {
  return html`<progress
    aria-label="progress"
    max="${total || 1}"
    value="${total - counts.pending - counts.sending}"
  ></progress>`;
}

function ratesChart(title: string, rows: readonly (Tally & { name: string })[], goal?: string): Html {
  const rates = (key: keyof Tally): number[] => rows.map((row) => shareOf(row[key], row.users));
  const series = {
    clicked: rates('clicked'),
    ...(goal === undefined ? { unsubscribed: rates('unsubscribed') } : { [goal]: rates('goal') }),
  };
  return chart(title, { type: 'bar', labels: rows.map(({ name }) => name), series, unit: '%' });
}

export async function campaignsPage(installation: Installation, reports: Reports): Promise<Html> {
  const rows: Cell[][] = [];
  const results: (Tally & { name: string })[] = [];
  for (const [index, status] of (await allStatuses(installation)).reverse().entries()) {
    const report = index < MAX_REPORTED ? await reports.of(installation, status.name, status.state) : undefined;
    if (report?.total.users) results.push({ name: status.name, ...report.total });
    const cells = report ? resultCells(report) : RESULT_TITLES.map(() => '');
    rows.push([link('campaigns', status.name), status.type, state(status), progress(status), status.total, ...cells]);
  }
  const list = table(['campaign', 'type', 'state', 'progress', 'planned', ...RESULT_TITLES], rows);
  return frame(
    'Campaigns',
    'Campaigns',
    html`<section id="live">${list}</section>
      ${results.length > 0 ? ratesChart('Rates', results) : ''}`,
  );
}

export async function campaignPage(installation: Installation, reports: Reports, name: string): Promise<Html> {
  const status = await campaignStatus(installation, name);
  const report = await reports.of(installation, name, status.state);
  const { total, variants, holdout, goal } = report;
  const counts = Object.entries(status.counts).filter(([key, count]) => count > 0 || key === 'sent');
  const arms = [
    ...(variants.length > 0 ? variants : [{ name: 'mailed', ...total }]),
    ...(holdout ? [{ name: 'holdout', ...holdout }] : []),
  ];
  const charts = [ratesChart('By variant', arms, goal?.event), ratesChart('By tier', report.tiers, goal?.event)];
  const notes = [
    status.reason,
    status.nextAt && `Next: ${formatTime(status.nextAt)}`,
    status.winner && (report.decision?.reason ?? `The test chose variant ${status.winner}`),
  ];
  return frame(
    'Campaigns',
    name,
    html`<section id="live">
        <p>${state(status)} ${progress(status)} ${notes.filter(Boolean).join(' · ')}</p>
        ${figures(Object.fromEntries(counts.map(([key, count]) => [key.replace('_', ' '), count])))}
      </section>
      ${
        total.users === 0
          ? html`<p class="quiet">Nobody has been mailed yet.</p>`
          : html`<div class="grid">${charts}</div>
              ${reportTables(report).map(({ title, head, rows }) => card(title, table(head, rows)))}`
      }`,
  );
}
