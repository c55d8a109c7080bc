import type { Installation } from '../../db/installation.js';
import {
  sumOf,
  tallyDeliveries,
  tallyLinks,
  type Cell,
  type Goal,
  type Tally,
} from '../../db/reports/campaign-results.js';
import { HOLDOUT, type Content } from '../../db/schema/values.js';
import { readTerms } from '../../db/terms.js';
import { sqlContext } from '../../db/users/open-source.js';
import { SegmailError } from '../../errors.js';
import { countryOfName } from '../../segments/values/places.js';
import { durationMs, isDuration, momentOf, type Duration } from '../../segments/values/time.js';
import { checkReferences } from '../../targeting/check-references.js';
import type { ReadOptions } from '../../targeting/query.js';
import { requireCampaign } from '../find-campaign.js';
import { statusOf, type CampaignState } from '../sends/status.js';
import { compareArms, type Difference } from './statistics.js';

const DEFAULT_WINDOW = '7d';

export interface ReportOptions extends ReadOptions {
  /** An event type, in place of the campaign's own goal. */
  readonly goal?: string;
  /** How long after a user's mail the goal counts. Default: the campaign's `goal_window`, or 7d. */
  readonly window?: Duration;
}

export interface ReportRow extends Tally {
  readonly name: string;
}

export interface Comparison extends Difference {
  /** A variant, or `all` for all variants together. */
  readonly arm: string;
  /** `holdout`, or the variant that it is measured against. */
  readonly base: string;
  readonly measure: 'goal' | 'clicked';
}

export interface CampaignReport {
  readonly campaign: string;
  readonly state: CampaignState;
  readonly goal: Goal | null;
  readonly winner: string | null;
  /** Over all who were mailed. */
  readonly total: Tally;
  readonly holdout: Tally | null;
  /** Those who got a test's winner afterwards. They are in no variant's row and no comparison, as they were mailed later. */
  readonly rollout: Tally | null;
  readonly variants: ReportRow[];
  readonly tiers: ReportRow[];
  readonly countries: ReportRow[];
  /** Each over the deliveries in which it was clicked. */
  readonly links: (ReportRow & { readonly clicks: number })[];
  readonly comparisons: Comparison[];
  readonly warnings: string[];
}

export function goalOf({ goal, goal_window }: Content, options: ReportOptions = {}): Goal | undefined {
  const [event, window] = [options.goal ?? goal, options.window ?? goal_window ?? DEFAULT_WINDOW];
  if (!isDuration(window))
    throw new SegmailError('usage', `"${String(window)}" is not a duration. Write it as 12h, 7d or 2w.`);
  if (event === undefined && options.window)
    throw new SegmailError('usage', '--window needs a goal, such as --goal purchase.');
  return event === undefined ? undefined : { event, window };
}

function rowsBy(cells: readonly Cell[], nameOf: (cell: Cell) => string): ReportRow[] {
  return [...new Set(cells.map(nameOf))]
    .map((name) => ({ name, ...sumOf(cells.filter((cell) => nameOf(cell) === name)) }))
    .sort((a, b) => b.users - a.users || (a.name < b.name ? -1 : 1));
}

/** In the order of the campaign's file. */
function variantRows(cells: readonly Cell[], { variants = [] }: Content): ReportRow[] {
  const place = ({ name }: ReportRow): number => variants.findIndex((variant) => variant.name === name);
  const tested = cells.filter(({ variant, rollout }) => variant !== null && variant !== HOLDOUT && !rollout);
  return rowsBy(tested, ({ variant }) => variant!).sort((a, b) => place(a) - place(b));
}

/**
 * Every arm against the holdout, which only a goal can measure, and every variant against the first. Only users' first
 * deliveries are compared: who qualifies again depends on the arm.
 */
function comparisonsOf(cells: readonly Cell[], content: Content, goal: Goal | undefined, open: boolean): Comparison[] {
  const drawn = cells.filter(({ first, rollout }) => first && !rollout);
  const all = { name: 'all', ...sumOf(drawn.filter(({ variant }) => variant !== HOLDOUT)) };
  const holdout = { name: HOLDOUT, ...sumOf(drawn.filter(({ variant }) => variant === HOLDOUT)) };
  const variants = variantRows(drawn, content);
  const measure = goal ? 'goal' : 'clicked';
  const against = (base: ReportRow, arms: readonly ReportRow[]): Comparison[] =>
    arms
      .filter(({ users }) => users > 0 && base.users > 0)
      .map((arm) => ({
        arm: arm.name,
        base: base.name,
        measure,
        ...compareArms(
          { users: arm.users, successes: arm[measure] },
          { users: base.users, successes: base[measure] },
          { open, comparisons: arms.length },
        ),
      }));
  const [first, ...others] = variants;
  return [
    ...(goal ? [...against(holdout, [all]), ...against(holdout, variants)] : []),
    ...(first ? against(first, others) : []),
  ];
}

export function reportOn(
  { db, clock, settings }: Installation,
  name: string,
  options: ReportOptions,
): Promise<CampaignReport> {
  return db.read(async (tx) => {
    const campaign = await requireCampaign(tx, name);
    const context = await sqlContext(tx, momentOf(options.asOf ?? clock(), settings.timezone));
    const goal = goalOf(campaign.content, options);
    const { state, winner } = await statusOf(tx, campaign, clock());
    const cells = await tallyDeliveries(tx, campaign, goal, context);
    const mailed = cells.filter(({ variant }) => variant !== HOLDOUT);

    const [holdout, rollout] = [
      sumOf(cells.filter(({ variant }) => variant === HOLDOUT)),
      sumOf(mailed.filter((cell) => cell.rollout)),
    ];
    const variants = variantRows(cells, campaign.content);
    const lastAt = cells.reduce((latest, cell) => Math.max(latest, cell.lastAt), 0);
    const open =
      (state !== 'finished' && state !== 'cancelled') ||
      context.now < lastAt + durationMs(goal?.window ?? DEFAULT_WINDOW);
    const warnings = goal
      ? checkReferences({ kind: 'count', event: goal.event, op: '>', value: 0 }, await readTerms(tx))
      : holdout.users > 0
        ? ['Lift over the holdout needs a goal. Name an event with --goal.']
        : [];
    return {
      campaign: name,
      state,
      goal: goal ?? null,
      winner,
      total: sumOf(mailed),
      variants,
      holdout: holdout.users > 0 ? holdout : null,
      rollout: rollout.users > 0 ? rollout : null,
      tiers: rowsBy(mailed, ({ tier }) => tier),
      countries: rowsBy(mailed, ({ country }) => (country === null ? 'unknown' : countryOfName(country).toUpperCase())),
      links: await tallyLinks(tx, campaign, goal, context),
      comparisons: comparisonsOf(cells, campaign.content, goal, open),
      warnings,
    };
  });
}
