import { expect, test } from 'vitest';
import { people, readyToSend, served } from '../support/installation.js';
import { onEachDatabase } from '../support/services.js';

const KEY = 'a-key-for-the-tests';
const IDS = ['7', 'auth0|a/b', 'old@example.org'];

async function api(kind = 'sqlite') {
  const users = people(3, (index) => ({ external_id: IDS[index] }));
  const { segmail } = await readyToSend(kind, users, undefined, { apiKey: KEY });
  const url = await served(segmail);
  async function call(path, body?, key = KEY) {
    const sent = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(`${url}/v1${path}`, { headers: { authorization: `Bearer ${key}` }, ...sent });
    return { status: response.status, ...((await response.json()) as any) };
  }
  return { segmail, call };
}

onEachDatabase('the API', (kind) => {
  test('looks up, unsubscribes, resubscribes and erases a user, by address or id', async () => {
    const { call } = await api(kind);
    const [byAddress, byId] = [{ email: 'U0@example.com' }, { external_id: 7 }];
    expect((await call('/users/unsubscribe', byId)).unsubscribed_at).toEqual(expect.any(String));
    expect((await call('/users/show', byAddress)).excluded).toBe('unsubscribed');
    expect((await call('/users/resubscribe', { ...byAddress, note: 'settings page' })).unsubscribed_at).toBe(null);
    expect((await call('/users/resubscribe', byId)).status).toBe(409);
    expect(await call('/users/show', byId)).toMatchObject({
      sendable: true,
      resubscriptions: [{ by: 'api' }],
      consent: [
        { change: 'unsubscribed', source: 'api', address: 'u0@example.com' },
        { change: 'resubscribed', source: 'api', detail: 'settings page' },
      ],
    });
    expect(await call('/users/erase', byId)).toMatchObject({ status: 200, erased: true });
    expect((await call('/users/show', byAddress)).status).toBe(404);
  });

  test('reads a name in the path as an address, or else as an id', async () => {
    const { call } = await api(kind);
    const found = async (name) => (await call(`/users/${encodeURIComponent(name)}`)).email ?? 'nobody';
    expect(await Promise.all(['u1@example.com', ...IDS, 'no@example.com', '8', '\0'].map(found))).toEqual([
      ...[1, 0, 1, 2].map((index) => `u${index}@example.com`),
      ...Array(3).fill('nobody'),
    ]);
  });
});

test('the API changes no user without the key and exactly one name, and describes these operations', async () => {
  const { segmail, call } = await api();
  const email = 'u0@example.com';
  for (const path of ['/users/show', '/users/unsubscribe', '/users/resubscribe', '/users/erase']) {
    expect((await call(path, { email }, 'wrong')).status).toBe(401);
    for (const body of [{}, { email, external_id: '7' }, { id: '7' }])
      expect((await call(path, body)).status).toBe(400);
    const { post } = (await call('/openapi.json')).paths[`/v1${path}`];
    expect(post.requestBody.content['application/json'].schema.properties).toHaveProperty('external_id');
  }
  expect((await call(`/users/${email}`, undefined, 'wrong')).status).toBe(401);
  expect((await segmail.segments.count()).sendable).toBe(3);
});
