import { expect, test } from 'vitest';
import { people, served, withUsers } from '../support/installation.js';

test.each(['/v1/import', '/v1/import/', '/v1/batch/'])("%s takes a batch of Segment's calls", async (path) => {
  const segmail = await withUsers('sqlite', people(1), { apiKey: 'key' });
  const url = (await served(segmail)) + path;
  const body = JSON.stringify({
    batch: [{ type: 'identify', userId: '7' }],
    context: { traits: { email: 'ann@example.com' } },
  });
  expect((await fetch(url, { method: 'POST', body })).status).toBe(401);
  const response = await fetch(url, { method: 'POST', body, headers: { authorization: `Basic ${btoa('key:')}` } });
  expect(await response.json()).toMatchObject({ success: true, accepted: 1 });
  expect((await segmail.users.show('ann@example.com')).external_id).toBe('7');
});
