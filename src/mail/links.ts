// What becomes of the links in a skeleton: UTM tags, click tracking, and care with targets that come from values.
import { decodeHTMLAttribute } from 'entities';
import { escapeHtml } from './markup.js';
import { cut, fill, RESERVED, slot } from './slots.js';
import type { Target } from './tracking.js';

export interface LinkOptions {
  /** Tags without their `utm_`. */
  readonly utm?: Readonly<Record<string, string>>;
  /** Gives the link that leads through `segmail serve` to a target. */
  readonly track?: (target: Target, deliveryToken: string) => string;
}

/** Works out one more of a mail's values from the others. */
export type Derived = (values: readonly string[]) => string;

const HREF = /(<(?:a|area)\s(?:(?:[^>"]|"[^"]*")*?\s)??href=")([^"]*)/gi;
// The host must end before the first value starts. Otherwise a user could get a signed link to anywhere.
const OWN_HOST = /^https?:\/\/[^/?#\\]+[/?#]/i;
const HARMLESS_SCHEME = /^(?:https?|mailto|tel|sms):/i;

function tagged(url: string, utm: LinkOptions['utm'] = {}): string {
  const end = url.includes('#') ? url.indexOf('#') : url.length;
  const base = url.slice(0, end);
  const tags = Object.entries(utm)
    .filter(([name]) => !new RegExp(`[?&]utm_${name}=`).test(base))
    .map(([name, value]) => `utm_${name}=${encodeURIComponent(value)}`)
    .sort();
  if (tags.length === 0) return url;
  const joiner = !base.includes('?') ? '?' : /[?&]$/.test(base) ? '' : '&';
  return base + joiner + tags.join('&') + url.slice(end);
}

function oneLine(url: string): string {
  return url.replace(/\p{Cc}/gu, '').trim();
}

/** Takes HTML whose attributes are in double quotes. The values that it derives are numbered from `firstFree`. */
export function rewriteLinks(
  html: string,
  { utm, track }: LinkOptions,
  firstFree: number,
): { html: string; derived: Derived[] } {
  const derived: Derived[] = [];
  const later = (work: Derived): string => slot(firstFree + derived.push(work) - 1);

  function rewrite(href: string): string {
    const pieces = cut(oneLine(decodeHTMLAttribute(href)));
    const start = pieces.fixed[0]!;
    if (pieces.slots.length === 0) {
      if (!/^https?:\/\/./i.test(start) || !(utm || track)) return href;
      const url = tagged(start, utm);
      return escapeHtml(track?.({ url, fixedLength: url.length }, slot(RESERVED.deliveryToken)) ?? url);
    }
    if (href === slot(RESERVED.unsubscribeUrl)) return href;
    return later((values) => {
      const filled = oneLine(fill(pieces, values));
      if (!OWN_HOST.test(start)) return HARMLESS_SCHEME.test(filled) || /^[a-z][\w+.-]*:/i.test(start) ? filled : '#';
      const url = tagged(filled, utm);
      return track?.({ url, fixedLength: start.length }, values[RESERVED.deliveryToken]!) ?? url;
    });
  }

  return { html: html.replace(HREF, (_, opening: string, href: string) => opening + rewrite(href)), derived };
}
