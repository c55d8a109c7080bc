import { compile } from 'html-to-text';
import type { Liquid, Template } from 'liquidjs';
import MarkdownIt from 'markdown-it';
import { messageOf, SegmailError } from '../errors.js';
import { createLiquid, cut, fill, renderSkeleton, type Pieces } from './slots.js';

export interface MailContent {
  readonly subject: string;
  readonly body: string;
  readonly format: 'markdown' | 'html';
  readonly unsubscribe_url?: string;
}

export interface RenderedMail {
  readonly subject: string;
  readonly html: string;
  readonly text: string;
  readonly unsubscribeUrl: string;
}

export interface Variables {
  readonly user: object;
  readonly campaign: { readonly name: string; readonly type: string };
  /** segmail's own link. The campaign's `unsubscribe_url`, if it has one, takes its place. */
  readonly unsubscribe_url: string | undefined;
}

const MAX_SKELETONS = 100;
// A header line holds 998 characters, and the URL may not be folded.
const MAX_URL_LENGTH = 950;

const markdown = new MarkdownIt({ html: true });

const htmlToText = compile({
  wordwrap: false,
  selectors: [
    ...['h1', 'h2', 'h3', 'h4', 'h5', 'h6'].map((selector) => ({ selector, options: { uppercase: false } })),
    { selector: 'a', options: { hideLinkHrefIfSameAsText: true, linkBrackets: ['<', '>'] as [string, string] } },
    { selector: 'img', format: 'skip' },
    { selector: 'tr', format: 'block', options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
    ...['td', 'th'].map((selector) => ({ selector, format: 'inlineSurround', options: { prefix: '', suffix: ' ' } })),
  ],
});

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character);
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

function asDocument(body: string): string {
  return `<!doctype html>\n<html>\n<head><meta charset="utf-8"><meta name="viewport" content="width=device-width"></head>\n<body>\n${body}</body>\n</html>\n`;
}

function withFooter(html: string, footer: string): string {
  const end = html.search(/<\/body\s*>/i);
  return end < 0 ? html + footer : html.slice(0, end) + footer + html.slice(end);
}

/** A campaign's content, parsed once and rendered for each user. */
export class MailTemplate {
  private readonly liquid: Liquid;
  private readonly subject: Template[];
  private readonly body: Template[];
  private readonly ownUnsubscribeUrl: Template[] | undefined;
  private readonly converted = new Map<string, { html: Pieces; text: Pieces }>();

  constructor(
    private readonly content: MailContent,
    timezone: string,
  ) {
    this.liquid = createLiquid(timezone);
    this.subject = this.parse('subject', content.subject);
    this.body = this.parse('body', content.body);
    this.ownUnsubscribeUrl = content.unsubscribe_url
      ? this.parse('unsubscribe_url', content.unsubscribe_url)
      : undefined;
  }

  render(given: Variables): RenderedMail {
    const unsubscribeUrl = this.unsubscribeUrl(given);
    const variables = { ...given, unsubscribe_url: unsubscribeUrl };
    const { text: skeleton, values } = renderSkeleton(this.liquid, this.body, variables);
    const parts = this.convert(skeleton);
    let html = fill(parts.html, values, escapeHtml);
    let text = fill(parts.text, values);
    if (!text.includes(unsubscribeUrl)) {
      html = withFooter(html, `<p><a href="${escapeHtml(unsubscribeUrl)}">Unsubscribe</a></p>\n`);
      text += `\n\nUnsubscribe <${unsubscribeUrl}>`;
    }
    return { subject: this.renderLine(this.subject, variables), html, text: `${text}\n`, unsubscribeUrl };
  }

  private parse(part: string, source: string): Template[] {
    try {
      return this.liquid.parse(source);
    } catch (error) {
      throw new SegmailError('invalid_input', `The campaign's ${part} is not valid Liquid: ${messageOf(error)}.`);
    }
  }

  private renderLine(template: Template[], variables: Variables): string {
    const { text, values } = renderSkeleton(this.liquid, template, variables);
    return fill(cut(text), values)
      .replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')
      .trim();
  }

  private unsubscribeUrl(variables: Variables): string {
    const text = this.ownUnsubscribeUrl
      ? this.renderLine(this.ownUnsubscribeUrl, variables)
      : variables.unsubscribe_url;
    const url = text && /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).href : undefined;
    if (url !== undefined && url.length <= MAX_URL_LENGTH) return url;
    throw new SegmailError(
      'invalid_input',
      `unsubscribe_url must give an http(s) URL of at most ${MAX_URL_LENGTH} characters.`,
    );
  }

  private convert(skeleton: string): { html: Pieces; text: Pieces } {
    const known = this.converted.get(skeleton);
    if (known) return known;
    const html = this.content.format === 'markdown' ? asDocument(markdown.render(skeleton)) : skeleton;
    const parts = { html: cut(html), text: cut(htmlToText(html)) };
    if (this.converted.size >= MAX_SKELETONS) this.converted.clear();
    this.converted.set(skeleton, parts);
    return parts;
  }
}
