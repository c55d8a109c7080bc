// The page around a mail's content: the default layout, the footer, the preheader and the pixel.
import { RESERVED, slot } from './slots.js';

/** Its styles are inlined. The table is for Outlook, which knows no `max-width`. */
export const DEFAULT_LAYOUT = `<!doctype html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { margin: 0; padding: 0; background: #f3f4f6 }
.page { padding: 24px 12px; background: #f3f4f6; font: 16px/1.55 -apple-system, 'Segoe UI', Roboto, Arial, sans-serif }
.card { max-width: 536px; margin: 0 auto; padding: 16px 32px; background: #ffffff; color: #1f2937; border-radius: 8px; overflow-wrap: break-word }
.card h1 { font-size: 26px; line-height: 1.25 }
.card h2 { font-size: 20px; line-height: 1.3 }
.card a { color: #1d4ed8 }
.card a.button { display: inline-block; padding: 12px 22px; border-radius: 6px; background: #1d4ed8; color: #ffffff; font-weight: 600; text-decoration: none }
.card img { max-width: 100%; height: auto }
.card blockquote { margin: 0; padding-left: 16px; border-left: 3px solid #d1d5db; color: #4b5563 }
.card pre { padding: 12px; background: #f3f4f6; white-space: pre-wrap }
.card hr { border: 0; border-top: 1px solid #e5e7eb }
.card table { width: 100%; border-collapse: collapse }
.card th, .card td { padding: 6px 8px; border-bottom: 1px solid #e5e7eb; text-align: left }
@media (max-width: 480px) { .card { padding: 8px 18px !important } }
</style>
</head>
<body>
<div class="page">
<!--[if mso]><table role="presentation" width="600" align="center"><tr><td><![endif]-->
<div class="card" dir="auto">
${slot(RESERVED.content)}
</div>
<!--[if mso]></td></tr></table><![endif]-->
</div>
</body>
</html>
`;

const FOOTER_STYLE =
  'margin: 0; padding: 0 12px 24px; font: 13px/1.5 Arial, sans-serif; color: #57606a; text-align: center';
// Keeps an inbox from showing the start of the body after a short preheader.
const PADDING = '&#847;&zwnj;&nbsp;'.repeat(40);

/** Keeps every place. */
function withoutComments(html: string): string {
  return html.replace(/<!--.*?-->/gs, (comment) => ' '.repeat(comment.length));
}

export function atEndOfBody(html: string, addition: string): string {
  const end = withoutComments(html).search(/<\/(?:body|html)\s*>/i);
  return end < 0 ? html + addition : html.slice(0, end) + addition + html.slice(end);
}

export function withFooter(html: string, lacks: { unsubscribe: boolean; address: boolean }): string {
  const lines = [
    ...(lacks.address ? [slot(RESERVED.postalAddress)] : []),
    ...(lacks.unsubscribe ? [`<a href="${slot(RESERVED.unsubscribeUrl)}" style="color: #57606a">Unsubscribe</a>`] : []),
  ];
  return lines.length === 0 ? html : atEndOfBody(html, `<p style="${FOOTER_STYLE}">\n${lines.join('<br>\n')}</p>\n`);
}

export function withPreheader(html: string, preheader: string): string {
  const body = /<body\b(?:[^>"]|"[^"]*")*>/i.exec(withoutComments(html));
  const start = body ? body.index + body[0].length : 0;
  const hidden = `\n<div style="display: none; max-height: 0; overflow: hidden; mso-hide: all">${preheader}\n${PADDING}</div>\n`;
  return html.slice(0, start) + hidden + html.slice(start);
}
