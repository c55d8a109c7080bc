import { html } from 'hono/html';
import { listCampaigns, listSends } from '../../db/campaigns.js';
import type { Installation } from '../../db/installation.js';
import { listSizes } from '../../db/segments.js';
import { SegmailError } from '../../errors.js';
import { analyzeSegment, type SegmentAnalysis } from '../../targeting/analyze.js';
import { reasonWords } from '../../targeting/consent-words.js';
import { previewSegment } from '../../targeting/preview.js';
import { segmentList, showSegment } from '../../targeting/saved/list.js';
import type { Html } from '../page.js';
import { MAX_REPORTED, RESULT_TITLES, resultCells } from './campaign-pages.js';
import { card, chart, figures, frame, link, problem, shareOf, table, userLink, type Cell } from './parts.js';
import type { Reports } from './reports.js';

const MAX_SIZES = 365;
const MAX_BARS = 8;

export async function segmentsPage(installation: Installation): Promise<Html> {
  const segments = await segmentList(installation, {});
  const rows = segments.map(({ name, rule, matched, sendable, countedAt }) => [
    link('segments', name),
    html`<code>${rule}</code>`,
    matched,
    sendable,
    countedAt ?? 'never',
  ]);
  const counted = segments.filter(({ sendable }) => sendable !== null);
  const sizes = chart('Sendable users', {
    type: 'bar',
    labels: counted.map(({ name }) => name),
    series: { sendable: counted.map(({ sendable }) => sendable ?? 0) },
  });
  return frame(
    'Segments',
    'Segments',
    html`<section>${table(['segment', 'rule', 'matched', 'sendable', 'counted'], rows)}</section>
      ${counted.length > 0 ? sizes : ''}`,
  );
}

function funnelOf({ total, funnel }: SegmentAnalysis): Html {
  const labels = ['all users', ...funnel.map(({ rule }) => rule)];
  return chart('Funnel', {
    type: 'bar',
    labels,
    series: { remaining: [total, ...funnel.map(({ remaining }) => remaining)] },
  });
}

function breakdowns(analysis: SegmentAnalysis): Html[] {
  const titles = { tiers: 'Tiers', activity: 'Activity', engagement: 'Engagement', countries: 'Countries' } as const;
  return (Object.keys(titles) as (keyof typeof titles)[]).map((key) => {
    const [own, all]: Record<string, number>[] = [analysis[key], analysis.audience[key]];
    const labels = [...new Set([...Object.keys(own!), ...Object.keys(all!)])].slice(0, MAX_BARS);
    const shares = (counts: Record<string, number>, whole: number): number[] =>
      labels.map((label) => shareOf(counts[label] ?? 0, whole));
    const series = { 'this segment': shares(own!, analysis.matched), 'all users': shares(all!, analysis.total) };
    return chart(titles[key], { type: 'bar', labels, series, unit: '%' });
  });
}

function counts({ description, matched, excluded, sendable, warnings }: SegmentAnalysis): Html {
  const reasons = Object.entries(excluded).map(
    ([reason, users]) => [reasonWords(reason).replace('_', ' '), users] as const,
  );
  return html`<section>
    <p>Users: ${description}</p>
    ${figures({ matched, ...Object.fromEntries(reasons), sendable })} ${warnings.map(problem)}
  </section>`;
}

export async function segmentPage(installation: Installation, reports: Reports, given: string): Promise<Html> {
  const { name } = await showSegment(installation, given);
  const analysis = await analyzeSegment(installation, { segment: name }, {});
  const { sizes, campaigns } = await installation.db.read(async (tx) => {
    const sends = (await listSends(tx, {})).filter(({ segment_names }) => segment_names.includes(name));
    return {
      sizes: (await listSizes(tx, name, MAX_SIZES)).reverse(),
      campaigns: (await listCampaigns(tx)).filter(({ id }) => sends.some(({ campaign_id }) => campaign_id === id)),
    };
  });
  const points = [...sizes, analysis];
  const overTime = chart('Size over time', {
    type: 'line',
    labels: [...sizes.map(({ counted_at }) => counted_at.toISOString().slice(0, 10)), 'now'],
    series: { matched: points.map(({ matched }) => matched), sendable: points.map(({ sendable }) => sendable) },
  });
  const rows: Cell[][] = [];
  for (const campaign of campaigns.reverse().slice(0, MAX_REPORTED))
    rows.push([link('campaigns', campaign.name), ...resultCells(await reports.of(installation, campaign.name))]);
  return frame(
    'Segments',
    name,
    html`${counts(analysis)}
      <div class="grid">${overTime} ${funnelOf(analysis)}</div>
      ${card('Campaigns sent to it', table(['campaign', ...RESULT_TITLES], rows))}
      <div class="grid">${breakdowns(analysis)}</div>`,
  );
}

/** A mistake in what was typed is shown under the form. */
export async function orProblem(answer: () => Promise<Html>): Promise<Html> {
  try {
    return await answer();
  } catch (error) {
    if (error instanceof SegmailError) return problem(error.message);
    throw error;
  }
}

export async function tryPage(installation: Installation, where: string): Promise<Html> {
  async function answer(): Promise<Html> {
    const analysis = await analyzeSegment(installation, { where }, {});
    const { users } = await previewSegment(installation, { where }, { limit: 10 });
    const rows = users.map((user) => [
      userLink(user.email, where),
      user.name,
      user.subscription_tier,
      user.country,
      reasonWords(user.excluded),
    ]);
    return html`${counts(analysis)} ${funnelOf(analysis)}
    ${card('The first users', table(['email', 'name', 'tier', 'country', 'not sendable'], rows, 'Nobody.'))}`;
  }
  return frame(
    'Try a rule',
    'Try a rule',
    html`<form>
        <label class="long"
          >Rule
          <input
            name="where"
            value="${where}"
            placeholder="tier(premium) and count(purchase, 90d) >= 2"
            spellcheck="false"
            required
        /></label>
        <button>Count</button>
      </form>
      ${where === '' ? '' : await orProblem(answer)}`,
  );
}
