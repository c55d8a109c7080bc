import type { Liquid, Template } from 'liquidjs';
import { messageOf, SegmailError } from '../../errors.js';
import { convert, type Converted, type ConvertOptions, type Skeleton } from './convert.js';
import { inAnySpelling, objectNames } from './event-names.js';
import { DEFAULT_LAYOUT } from './layout.js';
import { createLiquid, skeletonRenderer } from './liquid.js';
import { escapeHtml } from './markup.js';
import { Body, cut, fill, RESERVED, slot } from './slots.js';

/** The parts of a mail that are Liquid. */
export const TEMPLATE_PARTS = ['subject', 'preheader', 'body', 'layout', 'unsubscribe_url'] as const;
type Part = (typeof TEMPLATE_PARTS)[number];

export type Sources = { readonly [P in Part]?: string } & { readonly partials?: Readonly<Record<string, string>> };

export interface RenderedMail {
  readonly subject: string;
  readonly html: Body;
  readonly text: Body;
  readonly unsubscribeUrl: string;
}

export interface Variables {
  /** In a step of a sequence: the event that triggered it. */
  readonly event?: object;
  readonly user: object;
  readonly campaign: object;
  readonly segments: object;
  /** segmail's own link. The campaign's `unsubscribe_url`, if it has one, takes its place. */
  readonly unsubscribe_url: string | undefined;
}

const MAX_CACHED_LENGTH = 2_000_000;
// A header line holds 998 characters, and the URL may not be folded.
const MAX_URL_LENGTH = 950;
const CONTENT = slot(RESERVED.content);

export function liquidFor({ partials = {} }: Sources, timezone: string): Liquid {
  return createLiquid(timezone, (name) => (Object.hasOwn(partials, name) ? partials[name] : undefined));
}

export function templateError(part: string, error: unknown): SegmailError {
  return new SegmailError('invalid_input', `The ${part} has a template error: ${messageOf(error).split('\n')[0]}.`);
}

function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim();
}

/** A mail's content, parsed once and rendered for each user. */
export class MailTemplate {
  private readonly liquid: Liquid;
  private readonly parts: { [P in Part]?: Template[] } = {};
  private readonly converted = new Map<string, Converted>();
  private readonly objectNames: ReadonlySet<string>;
  private cachedLength = 0;

  constructor(
    sources: Sources,
    timezone: string,
    private readonly options: ConvertOptions,
  ) {
    this.liquid = liquidFor(sources, timezone);
    this.objectNames = objectNames([
      ...TEMPLATE_PARTS.map((part) => sources[part] ?? ''),
      ...Object.values(sources.partials ?? {}),
    ]);
    for (const part of TEMPLATE_PARTS) {
      try {
        if (sources[part]) this.parts[part] = this.liquid.parse(sources[part]);
      } catch (error) {
        throw templateError(part, error);
      }
    }
  }

  render(given: Variables, deliveryToken: string): RenderedMail {
    const { subject, preheader, body, layout } = this.parts;
    const { postalAddress = '', format } = this.options;
    const event = given.event && inAnySpelling({ ...given.event }, this.objectNames);
    const unsubscribeUrl = this.unsubscribeUrl({ ...given, event });
    const { user, campaign, segments } = given;
    const variables = {
      user,
      campaign,
      segments,
      event,
      unsubscribe_url: unsubscribeUrl,
      postal_address: postalAddress,
      content: CONTENT,
    };
    const values = [unsubscribeUrl, postalAddress, CONTENT, deliveryToken];
    const render = skeletonRenderer(this.liquid, variables, values);
    const { html, text, derived } = this.convert({
      body: body ? render(body) : '',
      layout: layout ? render(layout) : format === 'markdown' ? DEFAULT_LAYOUT : CONTENT,
      preheader: preheader ? render(preheader) : '',
      size: values.length,
    });
    for (const derive of derived) values.push(derive(values));
    return {
      subject: subject ? oneLine(fill(cut(render(subject)), values)) : '',
      html: new Body(html, values.map(escapeHtml)),
      text: new Body(text, values),
      unsubscribeUrl,
    };
  }

  private unsubscribeUrl(variables: Variables): string {
    const own = this.parts.unsubscribe_url;
    if (!own && variables.unsubscribe_url) return variables.unsubscribe_url;
    const values = Object.values(RESERVED).map(() => '');
    const text = own && oneLine(fill(cut(skeletonRenderer(this.liquid, variables, values)(own)), values));
    const url = text && /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).href : undefined;
    if (url !== undefined && url.length <= MAX_URL_LENGTH) return url;
    throw new SegmailError(
      'invalid_input',
      `unsubscribe_url must give an http(s) URL of at most ${MAX_URL_LENGTH} characters`,
    );
  }

  private convert(skeleton: Skeleton): Converted {
    const { size, preheader, layout, body } = skeleton;
    const key = [size, preheader, this.parts.layout && layout, body].join('\0');
    let converted = this.converted.get(key);
    if (converted) return converted;
    if ((this.cachedLength += key.length + layout.length) > MAX_CACHED_LENGTH) {
      this.converted.clear();
      this.cachedLength = 0;
    }
    this.converted.set(key, (converted = convert(skeleton, this.options)));
    return converted;
  }
}
