import { existsSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { SegmailError } from '../../errors.js';
import { createLiquid } from '../../mail/render/liquid.js';
import { readTextFile } from '../../text-file.js';
import { MAX_TEMPLATE_BYTES } from './campaign-input.js';

const EXTENSIONS = ['', '.liquid', '.md', '.html'];
// A campaign often lies beside .env, the database and a DKIM key.
const TEMPLATE = /\.(?:liquid|md|html?|mjml)$/i;

/** The templates in a campaign file's folder and below it. Nothing else can be read, through a link or otherwise. */
export class CampaignFolder {
  private readonly root: string;

  constructor(path: string) {
    this.root = realpathSync(path);
  }

  require(name: string): string {
    const text = this.find(name);
    if (text !== undefined) return text;
    throw new SegmailError('not_found', `There is no template "${name}" in the campaign's folder or below it.`);
  }

  /** The partials that the templates include, and that those include. What is missing is for the check to report. */
  partialsOf(templates: readonly (string | undefined)[]): Record<string, string> {
    const partials = new Map<string, string>();
    const unreadable: unknown[] = [];
    const liquid = createLiquid('UTC', (name) => {
      try {
        const text = this.find(name);
        if (text !== undefined) partials.set(name, text);
        return text ?? '';
      } catch (error) {
        unreadable.push(error);
        return '';
      }
    });
    for (const template of templates) {
      try {
        liquid.parseAndAnalyzeSync(template ?? '');
      } catch {
        // The check reports a template error too.
      }
    }
    if (unreadable.length > 0) throw unreadable[0];
    return Object.fromEntries(partials);
  }

  private find(name: string): string | undefined {
    const path = EXTENSIONS.map((extension) => resolve(this.root, name + extension))
      .filter((candidate) => existsSync(candidate) && statSync(candidate).isFile())
      .map((candidate) => realpathSync(candidate))
      .find((real) => {
        const inside = relative(this.root, real);
        return TEMPLATE.test(real) && !isAbsolute(inside) && !inside.split(sep).some((part) => part.startsWith('.'));
      });
    return path && readTextFile(path, MAX_TEMPLATE_BYTES);
  }
}
