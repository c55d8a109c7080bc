// Conversions between Markdown, HTML and plain text.
import { compile, type SelectorDefinition } from 'html-to-text';
import MarkdownIt from 'markdown-it';

const markdown = new MarkdownIt({ html: true });
// By default it would percent-encode parts of a link, such as the brackets of `f[0]=a`.
markdown.normalizeLink = (url) => url;

export function markdownToHtml(text: string): string {
  return markdown.render(text);
}

function textConverter(links: SelectorDefinition['options']): (html: string) => string {
  return compile({
    wordwrap: false,
    formatters: { alt: (image, _, builder) => builder.addInline((image.attribs as { alt?: string }).alt ?? '') },
    selectors: [
      ...['h1', 'h2', 'h3', 'h4', 'h5', 'h6'].map((selector) => ({ selector, options: { uppercase: false } })),
      { selector: 'a', options: links },
      { selector: 'img', format: 'alt' },
      { selector: 'title', format: 'skip' },
      { selector: 'tr', format: 'block', options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
      ...['td', 'th'].map((selector) => ({ selector, format: 'inlineSurround', options: { prefix: '', suffix: ' ' } })),
    ],
  });
}

/** With each link's target after its text. */
export const htmlToText = textConverter({ hideLinkHrefIfSameAsText: true, linkBrackets: ['<', '>'] });

/** Only the words that a reader sees. */
export const visibleText = textConverter({ ignoreHref: true });

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character);
}
