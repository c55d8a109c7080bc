import { Hono } from 'hono';
import { html } from 'hono/html';
import type { Installation } from '../db/installation.js';
import { readIdentity } from '../db/meta.js';
import { messageOf } from '../errors.js';
import { SILENT, type Log } from '../log.js';
import type { Emit } from '../worker/events.js';
import { Background } from './background.js';
import { listen, type Listening, type ListenOptions } from './listen.js';
import { takeUpSends } from './own-sends.js';
import { page } from './page.js';
import { Questions } from './questions/questions.js';
import { trackingRoutes } from './tracking.js';
import { unsubscribeRoutes } from './unsubscribe.js';
import { webhookRoutes } from './webhooks.js';

const DEFAULT_PORT = 3000;

export interface ServeOptions extends ListenOptions {
  readonly log?: Log;
}

const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

/** Serves all that is public: the links in mails, the providers' webhooks and, behind its key, the API. */
export async function serve(
  installation: Installation,
  emit: Emit,
  { port = DEFAULT_PORT, host, log = SILENT }: ServeOptions,
): Promise<Listening> {
  const { db, settings } = installation;
  const { secret } = await db.write(readIdentity);
  const background = new Background(log);
  const context = { installation, emit, background, log, questions: new Questions(installation) };
  const routes = new Hono()
    .get('/healthz', async (c) => c.json({ ok: true, installation: (await db.read(readIdentity)).installation }))
    .route('/', unsubscribeRoutes(installation))
    .route('/', trackingRoutes(installation, secret, background))
    .route('/webhooks', webhookRoutes(installation, log));
  if (settings.apiKey) routes.route('/v1', (await import('./api/routes.js')).apiRoutes(context));

  const app = new Hono();
  app.use(async (c, next) => {
    await next();
    for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
  });
  // A proxy in front may pass on the public URL's path, or strip it.
  for (const base of new Set(['/', new URL(settings.publicUrl ?? 'http://localhost').pathname]))
    app.route(base, routes);
  app.onError((error, c) => {
    log.error({ route: c.req.routePath, error: messageOf(error) }, 'request failed');
    return c.html(page('That did not work', html`<p>Nothing has changed. Please try again in a minute.</p>`), 503);
  });
  const listening = await listen(app, port, host);
  void background.run(() => takeUpSends(context));
  async function close(): Promise<void> {
    await listening.close();
    await context.questions.close();
    await background.stop();
  }
  return { url: listening.url, close };
}
