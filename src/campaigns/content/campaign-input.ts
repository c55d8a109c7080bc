import { z } from 'zod';
import { HOLDOUT, type ContentOptions } from '../../db/schema/values.js';
import { headerProblem, toHeaders } from '../../mail/render/headers.js';
import { durationSchema } from '../../segments/conditions/condition.js';
import { describeIssue } from '../../segments/validate.js';
import { suggest } from '../../suggest.js';
import { ErrorAt } from './spot.js';
import { testedBy } from './variants.js';

export const MAX_TEMPLATE_BYTES = 1_000_000;
const MAX_PARTIALS = 100;
const MAX_VARIANTS = 10;
const MAX_HEADERS = 50;
const LIQUID = /\{[{%]/;

export interface VariantInput {
  readonly name: string;
  /** Relative to the other variants' weights. Default: 1. */
  readonly weight?: number;
  readonly subject?: string;
  readonly preheader?: string;
  readonly from?: string;
  readonly body?: string;
  readonly format?: 'markdown' | 'html' | 'mjml';
}

/** A campaign file's front matter and body, with the text of each file that it names. */
export interface CampaignInput extends Omit<VariantInput, 'weight'>, ContentOptions {
  /** What `received(…)` refers to, and what a user can leave. Default: the name. */
  readonly type?: string;
  readonly segment?: string;
  readonly where?: string;
  readonly utm?: boolean | { readonly [Tag in 'source' | 'medium' | 'campaign' | 'content' | 'term']?: string };
  readonly variants?: readonly VariantInput[];
}

// YAML reads `subject: 2027` as a number.
const anyText = z
  .union([z.string(), z.number().transform(String)], {
    error: 'expected text (put a value that starts with {{ in quotes)',
  })
  .pipe(
    z
      .string()
      .max(MAX_TEMPLATE_BYTES)
      .refine((value) => !value.includes('\0') && value.isWellFormed(), 'it has a NUL or a broken character'),
  );
const trimmed = anyText.pipe(z.string().trim());
const text = trimmed.pipe(z.string().min(1, 'it is empty'));
const line = text.pipe(z.string().max(2_000));
const word = text.pipe(z.string().max(100));
const name = text.pipe(
  z.string().regex(/^[\p{L}\p{N}][\p{L}\p{N}._-]{0,99}$/u, 'use up to 100 letters, digits, . _ and -'),
);
const format = z.enum(['markdown', 'html', 'mjml']);
const number = z.preprocess(
  (value) => (typeof value === 'string' && /^(?:[\d.]+ ?%|\d+(?:\.\d+)?)$/.test(value) ? parseFloat(value) : value),
  z.number(),
);
// Someone who writes 0.1 most likely means a tenth.
const share = number.pipe(z.number().min(1, 'give it in per cent, from 1 to 99').max(99).multipleOf(0.01));

export { name as nameSchema, share as shareSchema, word as wordSchema };

const headerValue = z
  .union([z.string(), z.number(), z.boolean()], { error: 'expected text (put JSON in single quotes)' })
  .transform((value): string | number => String(value))
  .pipe(trimmed);

const variantSchema = z.strictObject({
  name: name.refine((given) => given.toLowerCase() !== HOLDOUT, 'that name is kept for the holdout'),
  weight: number.pipe(z.number().positive()).default(1),
  subject: line.optional(),
  preheader: line.optional(),
  from: line.optional(),
  body: text.optional(),
  format: format.optional(),
});

const campaignSchema = z.object({
  name,
  type: word.optional(),
  segment: text.optional(),
  where: text.optional(),
  // That these two are empty is for `campaign check` to say, with whatever else is wrong.
  subject: z.preprocess((value) => value ?? '', trimmed.pipe(z.string().max(2_000))),
  body: z.preprocess((value) => value ?? '', trimmed),
  format: format.default('markdown'),
  preheader: line.optional(),
  from: line.optional(),
  reply_to: line.optional(),
  headers: z
    .record(z.string(), headerValue, { error: 'expected lines such as "X-Name: value"' })
    .refine((all) => Object.keys(all).length <= MAX_HEADERS, `there are more than ${MAX_HEADERS}`)
    .optional(),
  unsubscribe_url: line.optional(),
  postal_address: line.optional(),
  layout: text.optional(),
  partials: z
    .record(z.string(), anyText)
    .refine((all) => Object.keys(all).length <= MAX_PARTIALS, `there are more than ${MAX_PARTIALS}`)
    .optional(),
  track_clicks: z.boolean().optional(),
  track_opens: z.boolean().optional(),
  utm: z
    .union([z.boolean(), z.partialRecord(z.enum(['source', 'medium', 'campaign', 'content', 'term']), word)], {
      error: 'expected true, or some of source, medium, campaign, content and term',
    })
    .optional(),
  variants: z
    .array(variantSchema)
    .min(2)
    .max(MAX_VARIANTS)
    .refine((all) => new Set(all.map((variant) => variant.name)).size === all.length, 'two have the same name')
    .optional(),
  holdout: z.preprocess((value) => (value === 0 ? undefined : value), share.optional()),
  test: z.strictObject({ share, wait: durationSchema, by: z.enum(['click', 'open', 'goal']).optional() }).optional(),
  goal: word.optional(),
  goal_window: durationSchema.optional(),
  goal_value: word.optional(),
});

export type ValidCampaign = z.infer<typeof campaignSchema>;

function contradictionIn(campaign: ValidCampaign): string | undefined {
  const { test, variants, goal, goal_window, goal_value, track_opens, track_clicks, utm } = campaign;
  if (LIQUID.test(JSON.stringify(utm ?? ''))) return 'UTM tags are plain text, and take no Liquid.';
  if (test && testedBy(campaign) === 'click' && track_clicks === false) return 'A test by clicks needs click tracking.';
  if (test && !variants) return 'A test needs variants.';
  if ((test?.by === 'goal' || goal_window || goal_value) && !goal)
    return 'The campaign needs a goal, such as "goal: purchase".';
  return test?.by === 'open' && !track_opens ? 'A test by opens needs "track_opens: true".' : undefined;
}

function requireUsableHeaders({ headers }: ValidCampaign): void {
  const refusal = (problem: string): ErrorAt =>
    new ErrorAt({ path: ['headers'] }, `The campaign's headers cannot be used: ${problem}`);
  const names = new Set<string>();
  for (const header of toHeaders(headers)) {
    const problem = headerProblem(header);
    if (problem) throw refusal(problem);
    if (LIQUID.test(header.value)) throw refusal(`${header.name} is plain text, and takes no Liquid.`);
    if (names.has(header.name.toLowerCase())) throw refusal(`${header.name} is given twice.`);
    names.add(header.name.toLowerCase());
  }
}

export function validateCampaign(input: object): ValidCampaign {
  const keys = Object.keys(campaignSchema.shape);
  // Passing over a misspelt `where` would widen the audience.
  const stray = Object.keys(input).find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw new ErrorAt({ path: [stray] }, `A campaign has no "${stray}". ${suggest(stray, keys)}`);
  const { data, error } = campaignSchema.safeParse(input);
  if (error) throw new ErrorAt({ path: error.issues[0]!.path }, `The campaign's ${describeIssue(error)}.`);
  const contradiction = contradictionIn(data);
  if (contradiction !== undefined) throw new ErrorAt({ path: [] }, contradiction);
  requireUsableHeaders(data);
  return data;
}
