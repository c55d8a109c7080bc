import { Hono, type Context } from 'hono';
import { html } from 'hono/html';
import type { Installation } from '../db/installation.js';
import { followLink, readLink, type Subscription } from '../feedback/unsubscribe-link.js';
import { TEST_TOKEN } from '../mail/links/tokens.js';
import { brokenLink, page } from './page.js';

const LEAVE_ALL = html`<button formaction="?leave=all">Unsubscribe from all mail</button>`;

function show(c: Context, subscription: Subscription | undefined): Response | Promise<Response> {
  if (!subscription) return brokenLink(c);
  const { left, type } = subscription;
  if (left === 'all') return c.html(page('You are unsubscribed', html`<p>You will get no more of our campaigns.</p>`));
  if (left === 'type') {
    const rest = html`<p>You will get no more “${type}” mail. Other mail will still reach you.</p>
      <form method="post">${LEAVE_ALL}</form>`;
    return c.html(page('You are unsubscribed', rest));
  }
  const choice = html`<p>Which mail would you like to stop?</p>
    <form method="post">${LEAVE_ALL} <button formaction="?leave=type">Stop only “${type}” mail</button></form>`;
  return c.html(page('Unsubscribe', choice));
}

/** Mail scanners fetch every link, so only a POST changes anything. RFC 8058's one-click POST leaves all mail. */
export function unsubscribeRoutes(installation: Installation): Hono {
  const test = page('This was a test mail', html`<p>In a real send, this link lets its recipient unsubscribe.</p>`);
  return new Hono()
    .on(['GET', 'POST'], `/u/${TEST_TOKEN}`, (c) => c.html(test))
    .get('/u/:token', async (c) => show(c, await readLink(installation, c.req.param('token'))))
    .post('/u/:token', async (c) =>
      show(c, await followLink(installation, c.req.param('token'), c.req.query('leave') === 'type' ? 'type' : 'all')),
    );
}
