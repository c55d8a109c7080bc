import { Hono, type Context } from 'hono';
import { html } from 'hono/html';
import { followLink, readLink, type LinkState } from '../campaigns/unsubscribe-link.js';
import type { Installation } from '../db/installation.js';
import { page } from './page.js';

function show(c: Context, state: LinkState): Response | Promise<Response> {
  if (state === 'invalid') {
    return c.html(page('This link does not work', html`<p>Check that all of it was copied from the mail.</p>`), 404);
  }
  if (state === 'unsubscribed')
    return c.html(page('You are unsubscribed', html`<p>You will get no more of these mails.</p>`));
  return c.html(page('Unsubscribe', html`<form method="post"><button>Unsubscribe from all mail</button></form>`));
}

/** Mail scanners fetch every link, so only a POST changes anything. RFC 8058's one-click request is such a POST. */
export function unsubscribeRoutes(installation: Installation): Hono {
  return new Hono()
    .get('/u/:token', async (c) => show(c, await readLink(installation, c.req.param('token'))))
    .post('/u/:token', async (c) => show(c, await followLink(installation, c.req.param('token'))));
}
