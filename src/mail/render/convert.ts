// From a skeleton to the HTML and text of a mail. This is the slow part of rendering, and is done once for each skeleton.
import juice from 'juice';
import { atEndOfBody, withFooter, withPreheader } from './layout.js';
import { escapeHtml, htmlToText, markdownToHtml } from './markup.js';
import { rewriteLinks, type Derived, type LinkOptions } from './rewrite-links.js';
import { cut, hasSlot, RESERVED, slot, withoutTagsOfValues, type Pieces } from './slots.js';

export interface Skeleton {
  readonly body: string;
  readonly layout: string;
  readonly preheader: string;
  /** How many values it has. */
  readonly size: number;
}

export interface ConvertOptions extends LinkOptions {
  readonly format: 'markdown' | 'html';
  readonly postalAddress?: string;
  /** Gives the address of the image that counts an open. */
  readonly pixel?: (deliveryToken: string) => string;
}

export interface Converted {
  readonly html: Pieces;
  readonly text: Pieces;
  /** Their results follow the skeleton's own values. */
  readonly derived: readonly Derived[];
}

function lettersOf(text: string): string {
  return text.replace(/[^\p{L}\p{N}]/gu, '');
}

/** Judged by the text part, so that a link in a comment does not count. */
function completed(html: string, postalAddress: string | undefined): string {
  const text = htmlToText(html);
  return withFooter(html, {
    unsubscribe: !text.includes(slot(RESERVED.unsubscribeUrl)),
    address:
      postalAddress !== undefined &&
      !text.includes(slot(RESERVED.postalAddress)) &&
      !lettersOf(text).includes(lettersOf(postalAddress)),
  });
}

export function convert({ body, layout, preheader, size }: Skeleton, options: ConvertOptions): Converted {
  const link = slot(RESERVED.unsubscribeUrl);
  const source = withoutTagsOfValues(body.replaceAll(`<${link}>`, `<a href="${link}">${link}</a>`));
  const content = options.format === 'markdown' ? markdownToHtml(source) : source;
  // Inlining also puts every attribute in double quotes, out of which no escaped value can break.
  const styled = juice(withoutTagsOfValues(layout).split(slot(RESERVED.content)).join(content));
  const tags = styled.match(/<[a-z](?:[^<>"]|"[^"]*")*>/gi) ?? [];
  if (tags.some((tag) => hasSlot(tag.replace(/"[^"]*"/g, ''))))
    throw new Error("inside a tag, a value can only stand in an attribute's quotes");
  const linked = rewriteLinks(completed(styled, options.postalAddress), options, size);
  let { html } = linked;
  if (preheader !== '') html = withPreheader(html, escapeHtml(preheader));
  const pixel = options.pixel?.(slot(RESERVED.deliveryToken));
  if (pixel) html = atEndOfBody(html, `<img src="${escapeHtml(pixel)}" width="1" height="1" alt="">\n`);
  return { html: cut(html), text: cut(`${htmlToText(linked.html)}\n`), derived: linked.derived };
}
