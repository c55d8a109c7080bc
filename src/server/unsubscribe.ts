import { Hono, type Context } from 'hono';
import { html } from 'hono/html';
import { normalizeAddress } from '../address.js';
import type { Installation } from '../db/installation.js';
import { followLink, readLink, type LinkState } from '../feedback/unsubscribe-link.js';
import { TEST_TOKEN } from '../mail/links/tokens.js';
import { limitBody } from './limit-body.js';
import { brokenLink, page } from './page.js';

const LEAVE_ALL = html`<button formaction="?leave=all">Unsubscribe from all mail</button>`;
const ASK_ADDRESS = html`<p>We cannot tell whose link this is. Enter the address that you signed up with.</p>
  <form method="post">
    <p>
      <label>Email address <input name="address" type="email" autocomplete="email" required /></label>
    </p>
    ${LEAVE_ALL}
  </form>`;
const MAX_FORM_BYTES = 100_000;

function show(c: Context, subscription: LinkState): Response | Promise<Response> {
  if (!subscription) return brokenLink(c);
  if (subscription === 'unconfirmed') return c.html(page('Unsubscribe', ASK_ADDRESS), 404);
  const { left, type } = subscription;
  if (left === 'all') return c.html(page('You are unsubscribed', html`<p>You will get no more of our campaigns.</p>`));
  if (left === 'type') {
    const rest = html`<p>You will get no more “${type}” mail. Other mail will still reach you.</p>
      <form method="post">${LEAVE_ALL}</form>`;
    return c.html(page('You are unsubscribed', rest));
  }
  if (type === '') return c.html(page('Unsubscribe', html`<form method="post">${LEAVE_ALL}</form>`));
  const choice = html`<p>Which mail would you like to stop?</p>
    <form method="post">${LEAVE_ALL} <button formaction="?leave=type">Stop only “${type}” mail</button></form>`;
  return c.html(page('Unsubscribe', choice));
}

/** Mail scanners fetch every link, so only a POST changes anything. RFC 8058's one-click POST leaves all mail. */
export function unsubscribeRoutes(installation: Installation): Hono {
  const test = page('This was a test mail', html`<p>In a real send, this link lets its recipient unsubscribe.</p>`);
  const limitForm = limitBody(MAX_FORM_BYTES, (c) => c.body(null, 413));
  return new Hono()
    .on(['GET', 'POST'], `/u/${TEST_TOKEN}`, (c) => c.html(test))
    .get('/u/:token', async (c) => show(c, await readLink(installation, { token: c.req.param('token') })))
    .post('/u/:token', limitForm, async (c) => {
      const typedAddress = normalizeAddress(new URLSearchParams(await c.req.text()).get('address') ?? '');
      const link = { token: c.req.param('token'), typedAddress };
      return show(c, await followLink(installation, link, c.req.query('leave') === 'type' ? 'type' : 'all'));
    });
}
