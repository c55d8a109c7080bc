import { Analytics } from '@segment/analytics-node';
import { expect, test } from 'vitest';
import { ALL, people, readyToSend, served } from '../support/installation.js';
import { onEachDatabase, until } from '../support/services.js';

const KEY = 'a-key-for-the-tests';

async function api(kind = 'sqlite', apiKey: string | null = KEY) {
  const ready = await readyToSend(kind, people(2), undefined, { apiKey: apiKey ?? undefined });
  const url = await served(ready.segmail);
  async function call(path, body?, key = KEY) {
    const sent = body !== undefined && { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) };
    const response = await fetch(`${url}/v1${path}`, { headers: { authorization: `Bearer ${key}` }, ...sent });
    return { status: response.status, ...((await response.json().catch(() => ({}))) as any) };
  }
  return { ...ready, url, call };
}

onEachDatabase('the API', (kind) => {
  test('takes users and events, answers about a selection, and sends to it', async () => {
    const { call, relay } = await api(kind);
    expect(
      await call('/users', [{ email: 'new@example.com', external_id: 7, email_verified_at: '2026-01-01' }]),
    ).toMatchObject({ created: 1 });
    const order = { external_id: 7, type: 'order', id: 'o1', properties: { total: 20 } };
    expect([(await call('/events', order)).created, (await call('/events', order)).created]).toEqual([1, 0]);
    const where = 'sum(order.total) = 20';
    expect(await call('/segments/count', { where })).toMatchObject({ status: 200, matched: 1, sendable: 1 });
    expect((await call('/segments/preview', { where })).users[0].email).toBe('new@example.com');
    expect((await call('/segments/analyze', { where: { kind: 'verified' } })).tiers).toEqual({ free: 3 });
    expect((await call('/campaigns/news/send', { where, dryRun: true })).sendable).toBe(1);
    expect((await call('/campaigns/news/send', { where })).planned).toBe(1);
    await until(async () => (await call('/campaigns/news')).state === 'finished');
    expect(relay.recipients()).toEqual(['new@example.com']);
  });

  test("lets Segment's own client move a user into a segment, and counts a repeated message once", async () => {
    const { segmail, url } = await api(kind);
    const analytics = new Analytics({ writeKey: KEY, host: url });
    const errors: unknown[] = [];
    analytics.on('error', (error) => errors.push(error));
    analytics.track({ userId: '42', event: 'Order Completed', properties: { total: 60 }, messageId: 'm1' });
    analytics.identify({
      userId: '42',
      traits: { email: 'ann@example.com', firstName: 'Ann', emailVerified: true, plan: 'pro' },
      messageId: 'm0',
    });
    analytics.page({ userId: '42', name: 'Home' });
    await analytics.flush();
    analytics.track({ userId: '42', event: 'Order Completed', properties: { total: 60 }, messageId: 'm1' });
    analytics.track({ userId: '42', event: 'Order Completed', properties: { total: 50 } });
    await analytics.flush();
    const rule = 'attr.plan = pro and sum("Order Completed".total) = 110';
    expect((await segmail.segments.preview({ ...ALL, where: rule })).users).toMatchObject([
      { email: 'ann@example.com', name: 'Ann' },
    ]);

    analytics.identify({ userId: '42', traits: { unsubscribed: true, plan: 'free' } });
    analytics.identify({ userId: '42', traits: { plan: 'pro' }, messageId: 'm0' });
    await analytics.closeAndFlush();
    expect(await segmail.users.show('ann@example.com')).toMatchObject({
      excluded: 'unsubscribed',
      attributes: { plan: 'free' },
    });
    expect(errors).toEqual([]);
  });
});

test.each([
  [401, '/segments/count', {}, 'wrong'],
  [401, '/batch', { writeKey: 'wrong', batch: [] }, ''],
  [401, '/campaigns/news', undefined, ''],
  [400, '/campaigns/news/send', {}, KEY],
  [400, '/campaigns/news/send', { segment: 'all', wher: 'x' }, KEY],
  [400, '/users', [{ email: 'good@example.com' }, { email: 'bad' }], KEY],
  [400, '/users', '{', KEY],
  [400, '/users', `${'['.repeat(50_000)}${']'.repeat(50_000)}`, KEY],
  [404, '/events', { email: 'nobody@example.com', type: 'x' }, KEY],
  [413, '/users', ' '.repeat(1_000_001), KEY],
])('the API answers %i at %s, and changes nothing: %#', async (status, path, body, key) => {
  const { call, segmail } = await api();
  expect(await call(path, body, key)).toMatchObject({ status, error: { message: expect.any(String) } });
  expect([(await segmail.segments.count()).matched, (await segmail.campaigns.status('news')).state]).toEqual([
    2,
    'draft',
  ]);
});

test('the API is off without a key, limits scans, and describes itself', async () => {
  expect((await (await api('sqlite', null)).call('/segments/count', {}, '')).status).toBe(404);
  const { call } = await api();
  const answers = await Promise.all(Array.from({ length: 125 }, () => call('/segments/count', {})));
  expect(answers.filter(({ status }) => status === 429)).toHaveLength(5);
  const { paths } = await call('/openapi.json', undefined, '');
  expect(
    paths['/v1/campaigns/{name}/send'].post.requestBody.content['application/json'].schema.properties,
  ).toHaveProperty('segment');
});

test('a send can be scheduled', async () => {
  const { segmail } = await readyToSend('sqlite', people(1), undefined, { apiKey: 'key' });
  const request = {
    method: 'POST',
    headers: { authorization: 'Bearer key' },
    body: '{"segment": "all", "at": "2099-01-01"}',
  };
  const answer = await fetch(`${await served(segmail)}/v1/campaigns/news/send`, request);
  expect(await answer.json()).toMatchObject({ state: 'scheduled', nextAt: '2099-01-01T00:00:00.000Z' });
});
