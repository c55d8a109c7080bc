import { basename, extname } from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { messageOf, SegmailError } from '../errors.js';
import { describeIssue } from '../segments/validate.js';
import { suggest } from '../suggest.js';
import { readTextFile } from '../text-file.js';

const MAX_BYTES = 1_000_000;

// YAML reads `subject: 2027` as a number.
const text = z
  .union([z.string(), z.number().transform(String)], {
    error: 'expected text (put a value that starts with {{ in quotes)',
  })
  .pipe(
    z
      .string()
      .trim()
      .min(1, 'it is empty')
      .refine((value) => !value.includes('\0'), 'it has a NUL character'),
  );

const campaignSchema = z.object({
  name: text.pipe(z.string().regex(/^[\p{L}\p{N}][\p{L}\p{N}._-]{0,99}$/u, 'use up to 100 letters, digits, . _ and -')),
  type: text.pipe(z.string().max(100)).optional(),
  subject: text.pipe(z.string().max(2_000)),
  from: text.optional(),
  unsubscribe_url: text.optional(),
  segment: text.optional(),
  where: text.optional(),
  format: z.enum(['markdown', 'html']).default('markdown'),
  body: text.pipe(z.string().max(MAX_BYTES)),
});

/** A campaign file's front matter, and its body. */
export interface CampaignInput {
  readonly name: string;
  /** What `received(…)` refers to. Default: the name. */
  readonly type?: string;
  readonly subject: string;
  readonly body: string;
  /** Default: markdown. */
  readonly format?: 'markdown' | 'html';
  readonly from?: string;
  readonly unsubscribe_url?: string;
  readonly segment?: string;
  readonly where?: string;
}

export function validateCampaign(input: object): z.infer<typeof campaignSchema> {
  const keys = Object.keys(campaignSchema.shape);
  // Passing over a misspelt `where` would widen the audience.
  const stray = Object.keys(input).find((key) => !keys.includes(key));
  if (stray !== undefined)
    throw new SegmailError('invalid_input', `A campaign has no "${stray}". ${suggest(stray, keys)}`);
  const missing = ['name', 'subject', 'body'].find((key) => !(input as Record<string, unknown>)[key]);
  if (missing !== undefined) throw new SegmailError('invalid_input', `The campaign has no ${missing}.`);
  const parsed = campaignSchema.safeParse(input);
  if (parsed.success) return parsed.data;
  throw new SegmailError('invalid_input', `The campaign's ${describeIssue(parsed.error)}.`);
}

function parseFrontMatter(path: string, yaml: string): object {
  try {
    const matter: unknown = parseYaml(yaml, { logLevel: 'error' });
    if (typeof matter === 'object' && !Array.isArray(matter)) return matter ?? {};
    throw new Error('expected lines such as "subject: Hello"');
  } catch (error) {
    throw new SegmailError('invalid_input', `The front matter of ${path} is not valid YAML: ${messageOf(error)}`);
  }
}

export async function readCampaignFile(path: string): Promise<CampaignInput> {
  const source = await readTextFile(path, MAX_BYTES);
  const [, yaml, body] = /^\s*---[ \t]*\n(.*?)^---[ \t]*$\n?(.*)/ms.exec(source) ?? [];
  if (yaml === undefined || !/^\s*---/.test(source)) {
    throw new SegmailError(
      'invalid_input',
      `${path} must start with front matter: a line of ---, "subject: …", and --- again.`,
    );
  }
  const extension = extname(path);
  const format = /^\.html?$/i.test(extension) ? 'html' : 'markdown';
  return validateCampaign({ name: basename(path, extension), format, ...parseFrontMatter(path, yaml), body });
}
