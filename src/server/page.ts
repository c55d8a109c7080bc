import type { Context } from 'hono';
import { html, raw } from 'hono/html';

export type Html = ReturnType<typeof html>;

const STYLE = `
  :root { color-scheme: light dark; font: 1.0625rem/1.5 system-ui, sans-serif }
  main { max-width: 30rem; margin: 14vh auto 0; padding: 0 1.25rem }
  h1 { font-size: 1.6rem; line-height: 1.2 }
  button { display: block; width: 100%; margin: .75rem 0; padding: .75rem 1rem; font: inherit; cursor: pointer;
    color: #fff; background: #1d4ed8; border: 2px solid #1d4ed8; border-radius: .5rem }
  button + button { color: inherit; background: none }
  button:focus-visible { outline: 3px solid #d97706; outline-offset: 2px }`;

/** A page for recipients. It has no script and loads nothing. */
export function page(title: string, body: Html): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>${title}</title>
        <style>
          ${raw(STYLE)}
        </style>
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          ${body}
        </main>
      </body>
    </html>`;
}

export function brokenLink(c: Context): Response | Promise<Response> {
  return c.html(page('This link does not work', html`<p>Check that all of it was copied from the mail.</p>`), 404);
}
