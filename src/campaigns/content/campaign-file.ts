import { basename, dirname, extname } from 'node:path';
import { parse as parseYaml } from 'yaml';

import { messageOf, SegmailError } from '../../errors.js';
import { readTextFile } from '../../text-file.js';
import { CampaignFolder } from './campaign-folder.js';
import { MAX_TEMPLATE_BYTES, validateCampaign, type CampaignInput, type ValidCampaign } from './campaign-input.js';

const BODY_FILE = /^[^\s:]+\.(?:md|html?|mjml)$/i;

function parseFrontMatter(path: string, yaml: string): object {
  try {
    const matter: unknown = parseYaml(yaml, { logLevel: 'error' });
    if (typeof matter === 'object' && !Array.isArray(matter)) return matter ?? {};
    throw new Error('expected lines such as "subject: Hello"');
  } catch (error) {
    throw new SegmailError('invalid_input', `The front matter of ${path} is not valid YAML: ${messageOf(error)}`);
  }
}

function formatOf(path: string): 'markdown' | 'html' | 'mjml' {
  if (/\.mjml$/i.test(path)) return 'mjml';
  return /\.html?$/i.test(path) ? 'html' : 'markdown';
}

/** Replaces the names of files with their text, so that the stored campaign needs no file. */
function withFiles(campaign: ValidCampaign, folder: CampaignFolder): CampaignInput {
  const layout = campaign.layout && folder.require(campaign.layout);
  const variants = campaign.variants?.map((variant) =>
    variant.body !== undefined && BODY_FILE.test(variant.body)
      ? { format: formatOf(variant.body), ...variant, body: folder.require(variant.body) }
      : variant,
  );
  const templates = [campaign, ...(variants ?? [])].flatMap(({ subject, preheader, body }) => [
    subject,
    preheader,
    body,
  ]);
  return {
    ...campaign,
    layout,
    variants,
    partials: { ...folder.partialsOf([...templates, layout]), ...campaign.partials },
  };
}

export function readCampaignFile(path: string): CampaignInput {
  const source = readTextFile(path, MAX_TEMPLATE_BYTES);
  const [, yaml, body] = /^\s*---[ \t]*\n(.*?)^---[ \t]*$\n?(.*)/ms.exec(source) ?? [];
  if (yaml === undefined || !/^\s*---/.test(source)) {
    throw new SegmailError(
      'invalid_input',
      `${path} must start with front matter: a line of ---, "subject: …", and --- again.`,
    );
  }
  const defaults = { name: basename(path, extname(path)), format: formatOf(path) };
  const campaign = validateCampaign({ ...defaults, ...parseFrontMatter(path, yaml), body });
  return withFiles(campaign, new CampaignFolder(dirname(path)));
}
