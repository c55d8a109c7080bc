// What may disappoint in a mail that can be sent.
import type { Content } from '../../db/schema/values.js';
import { visibleText } from '../../mail/render/markup.js';
import { hrefsIn } from '../../mail/render/rewrite-links.js';
import type { Settings } from '../../settings.js';

// Gmail hides what comes after about 102 KB of HTML, and the unsubscribe link is at the end.
const CLIPPED_BYTES = 102_000;
const FEW_LETTERS = 60;

/** Each goes on from "The mail". */
export function htmlWarnings(
  html: string,
  { track_clicks = true, unsubscribe_url }: Content,
  { publicUrl }: Settings,
): string[] {
  const hrefs = hrefsIn(html);
  const relative = hrefs.find((href) => !/^(?:[a-z][\w+.-]*:|#|$)/i.test(href));
  const tracking = track_clicks && publicUrl !== undefined && unsubscribe_url === undefined;
  const untracked = tracking && hrefs.some((href) => /^https?:/i.test(href) && !href.startsWith(`${publicUrl}/`));
  return [
    Buffer.byteLength(html) > CLIPPED_BYTES && 'has over 102 KB of HTML, so Gmail will clip it',
    visibleText(html).replace(/\P{L}/gu, '').length < FEW_LETTERS &&
      'has very little text, which spam filters hold against it',
    relative !== undefined && `links to "${relative}", which leads nowhere without https://`,
    untracked && 'has a link whose host comes from a variable, so its clicks are not counted',
  ].filter((warning) => warning !== false);
}

export function linkWarnings(
  { unsubscribe_url, track_clicks, track_opens }: Content,
  { publicUrl }: Settings,
): string[] {
  const warnings = Object.entries({ SEGMAIL_PUBLIC_URL: publicUrl, unsubscribe_url })
    .filter(([, url]) => /^http:/i.test(url ?? ''))
    .map(([name]) => `${name} is not https. One-click unsubscribing needs https.`);
  const untracked = !publicUrl && unsubscribe_url && (track_clicks !== false || track_opens);
  return untracked ? [...warnings, 'Without SEGMAIL_PUBLIC_URL, no click or open is counted.'] : warnings;
}
