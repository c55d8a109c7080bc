import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { ALL, people, readyAndServed } from '../support/installation.js';

/** `fetch` always declares a length, so this writes the request itself. */
async function post(url: string, chunks?: string[]): Promise<number> {
  const { port, pathname } = new URL(url);
  const socket = connect(Number(port), '127.0.0.1');
  const head = `POST ${pathname} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nAuthorization: Bearer key\r\n`;
  const body = chunks?.concat('').map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`);
  socket.write(body ? `${head}Transfer-Encoding: chunked\r\n\r\n${body.join('')}` : `${head}\r\n`);
  for await (const answer of socket) return Number(String(answer).split(' ')[1]);
  return 0;
}

test('an unsubscribe link works with no body or a chunked one, up to the limit', async () => {
  const { segmail, relay } = await readyAndServed('sqlite', people(3));
  await segmail.campaigns.send('news', ALL);
  const links = relay.mails.map(({ raw }) => /^List-Unsubscribe:\s*<(http[^>]+)>/m.exec(raw)![1]);
  expect(await post(links[0])).toBe(200);
  expect(await post(links[1], ['List-Unsubscribe', '=One-Click'])).toBe(200);
  expect(await post(links[2], ['x'.repeat(100_001)])).toBe(413);
  expect((await segmail.segments.count('unsubscribed_at within 1d')).matched).toBe(2);
});

test('the API and the webhooks refuse a missing body, and read a chunked one', async () => {
  const { url } = await readyAndServed('sqlite', people(1), { apiKey: 'key', webhookKey: 'key' });
  // No body is an empty selection, as with a declared length of 0.
  expect(await post(`${url}/v1/segments/count`)).toBe(200);
  for (const [path, body] of [
    ['/v1/users', '{"email":"ann@example.com"}'],
    ['/webhooks/ses', '{"eventType":"Send"}'],
  ]) {
    expect([path, await post(url + path), await post(url + path, [])]).toEqual([path, 400, 400]);
    expect(await post(url + path, [body.slice(0, 5), body.slice(5)])).toBe(200);
  }
});
