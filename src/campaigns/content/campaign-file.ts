import { basename, dirname, extname } from 'node:path';
import { parse as parseYaml } from 'yaml';

import { messageOf } from '../../errors.js';
import { readTextFile } from '../../text-file.js';
import { YamlLines } from '../../yaml-lines.js';
import { CampaignFolder } from './campaign-folder.js';
import { MAX_TEMPLATE_BYTES, validateCampaign, type CampaignInput, type ValidCampaign } from './campaign-input.js';
import { atKey, ErrorAt, type Spot } from './spot.js';

const PARTS = /^(\s*---[ \t]*\n)(.*?)^---[ \t]*$\n?(.*)/ms;
const BODY_FILE = /^[^\s:]+\.(?:md|html?|mjml)$/i;

function parseFrontMatter(path: string, yaml: string): object {
  try {
    const matter: unknown = parseYaml(yaml, { logLevel: 'error' });
    if (typeof matter === 'object' && !Array.isArray(matter)) return matter ?? {};
    throw new Error('expected lines such as "subject: Hello"');
  } catch (error) {
    throw new ErrorAt({ path: [] }, `The front matter of ${path} is not valid YAML: ${messageOf(error)}`);
  }
}

function formatOf(path: string): 'markdown' | 'html' | 'mjml' {
  if (/\.mjml$/i.test(path)) return 'mjml';
  return /\.html?$/i.test(path) ? 'html' : 'markdown';
}

/** Replaces the names of files with their text, so that the stored campaign needs no file. */
function withFiles(campaign: ValidCampaign, folder: CampaignFolder): CampaignInput {
  const layout = campaign.layout && atKey(['layout'], () => folder.require(campaign.layout!));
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
  const [, , yaml, body] = PARTS.exec(source) ?? [];
  if (yaml === undefined || !/^\s*---/.test(source)) {
    throw new ErrorAt(
      { path: [] },
      `${path} must start with front matter: a line of ---, "subject: …", and --- again.`,
    );
  }
  const defaults = { name: basename(path, extname(path)), format: formatOf(path) };
  const campaign = validateCampaign({ ...defaults, ...parseFrontMatter(path, yaml), body });
  return withFiles(campaign, new CampaignFolder(dirname(path)));
}

export function lineInCampaignFile(path: string, spot: Spot): number {
  const source = readTextFile(path, MAX_TEMPLATE_BYTES);
  const [, opening, yaml, body] = PARTS.exec(source) ?? [];
  if (opening === undefined || yaml === undefined || body === undefined) return 1;
  const linesIn = (text: string): number => text.split('\n').length - 1;
  if (spot.path[0] === 'body')
    return linesIn(source.slice(0, source.length - body.trimStart().length)) + (spot.line ?? 1);
  const matter = new YamlLines(yaml);
  return linesIn(opening) + (matter.fault?.line ?? matter.lineOf(spot.path));
}
