import { sql } from 'drizzle-orm';
import type { CampaignRow } from '../../db/campaigns.js';
import type { Session } from '../../db/database.js';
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
import type { UserContext } from '../../db/users/source.js';
import { findLatestTest, findOutcome, ofTestOf, type TestDecision } from '../../db/variant-tests.js';
import { SegmailError } from '../../errors.js';
import { countryOfName } from '../../segments/values/places.js';
import { durationMs, isDuration, momentOf, type Duration } from '../../segments/values/time.js';
import { checkReferences } from '../../targeting/check-references.js';
import type { ReadOptions } from '../../targeting/query.js';
import { plural } from '../../words.js';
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
  /** The variant that went to the rest after the latest test, whether or not it was clearly the best. */
  readonly winner: string | null;
  readonly decision: TestDecision | null;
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

interface LatestTest extends Pick<CampaignReport, 'winner' | 'decision'> {
  readonly cells: readonly Cell[];
}

/** Earlier tests had other mails under the same names, so their deliveries must not be mixed with this one's. */
async function latestTest(
  tx: Session,
  campaign: CampaignRow,
  goal: Goal | undefined,
  context: UserContext,
): Promise<LatestTest | undefined> {
  const send = await findLatestTest(tx, campaign.id);
  if (!send) return undefined;
  const ofTest = await ofTestOf(tx, send);
  // Deliveries that were retried with mended content are in a later send.
  const sends = sql`${ofTest} or ${tx.tables.sends.id} > ${send.id}`;
  return {
    ...(await findOutcome(tx, ofTest)),
    cells: await tallyDeliveries(tx, { ...campaign, sends }, goal, context),
  };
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
    const status = await statusOf(tx, campaign, clock());
    const { state } = status;
    const cells = await tallyDeliveries(tx, campaign, goal, context);
    const mailed = cells.filter(({ variant }) => variant !== HOLDOUT);
    const test = await latestTest(tx, campaign, goal, context);
    const compared = test?.cells ?? cells;

    const [holdout, rollout] = [
      sumOf(compared.filter(({ variant }) => variant === HOLDOUT)),
      sumOf(compared.filter((cell) => cell.rollout)),
    ];
    const variants = variantRows(compared, campaign.content);
    const lastAt = cells.reduce((latest, cell) => Math.max(latest, cell.lastAt), 0);
    const open =
      (state !== 'finished' && state !== 'cancelled') ||
      context.now < lastAt + durationMs(goal?.window ?? DEFAULT_WINDOW);
    const warnings = goal
      ? checkReferences({ kind: 'count', event: goal.event, op: '>', value: 0 }, await readTerms(tx))
      : holdout.users > 0
        ? ['Lift over the holdout needs a goal. Name an event with --goal.']
        : [];
    const earlier = sumOf(cells).users - sumOf(compared).users;
    if (earlier > 0)
      warnings.push(
        `Variants, holdout and lift are those of the latest test. They leave out ${plural(earlier, 'delivery', 'deliveries')} of other content.`,
      );
    return {
      campaign: name,
      state,
      goal: goal ?? null,
      winner: (test ?? status).winner,
      decision: test?.decision ?? null,
      total: sumOf(mailed),
      variants,
      holdout: holdout.users > 0 ? holdout : null,
      rollout: rollout.users > 0 ? rollout : null,
      tiers: rowsBy(mailed, ({ tier }) => tier),
      countries: rowsBy(mailed, ({ country }) => (country === null ? 'unknown' : countryOfName(country).toUpperCase())),
      links: await tallyLinks(tx, campaign, goal, context),
      comparisons: comparisonsOf(compared, campaign.content, goal, open),
      warnings,
    };
  });
}
