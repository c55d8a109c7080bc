// What becomes of the links in a skeleton: UTM tags, click tracking, and care with targets that come from values.
import { decodeHTMLAttribute } from 'entities';
import type { Target } from '../links/tracking.js';
import { escapeHtml } from './markup.js';
import { cut, RESERVED, slot, type Pieces } from './slots.js';

export interface LinkOptions {
  /** Tags without their `utm_`. */
  readonly utm?: Readonly<Record<string, string>>;
  /** Gives the link that leads through `segmail serve` to a target. */
  readonly track?: (target: Target, deliveryToken: string) => string;
}

/** Works out one more of a mail's values from the others. */
export type Derived = (values: readonly string[]) => string;

// Outlook's buttons are VML shapes.
const HREF = /(<(?:a|area|v:\w+)\s(?:(?:[^>"]|"[^"]*")*?\s)??href=")([^"]*)/gi;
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

/** What would end a parameter is encoded. `%` and `+` are left, as `url_encode` makes them, except in an address. */
function asParameter(value: string): string {
  return value.replace(value.includes('@') ? /[&# +]/g : /[&# ]/g, encodeURIComponent);
}

function fillUrl({ fixed, slots }: Pieces, values: readonly string[]): string {
  return slots.reduce((url, number, index) => {
    const inParameter = /\?[^#]*=[^&#]*$/.test(url);
    return url + (inParameter ? asParameter(values[number]!) : values[number]) + fixed[index + 1];
  }, fixed[0]!);
}

export function hrefsIn(html: string): string[] {
  return [...html.matchAll(HREF)].map(([, , href]) => oneLine(decodeHTMLAttribute(href!)));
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
      const filled = oneLine(fillUrl(pieces, values));
      if (!OWN_HOST.test(start)) return HARMLESS_SCHEME.test(filled) || /^[a-z][\w+.-]*:/i.test(start) ? filled : '#';
      const url = tagged(filled, utm);
      return track?.({ url, fixedLength: start.length }, values[RESERVED.deliveryToken]!) ?? url;
    });
  }

  return { html: html.replace(HREF, (_, opening: string, href: string) => opening + rewrite(href)), derived };
}
