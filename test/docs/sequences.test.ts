import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { DAY, people } from '../support/installation.js';
import { HOUR, shop } from '../support/sequence-files.js';

const example = (name) => `${ROOT}examples/sequences/${name}.yaml`;

test('the welcome series leaves out its second mail for someone who has invited a colleague', async () => {
  const { segmail, track, after } = await shop('sqlite');
  await segmail.sequences.start(example('welcome'));
  for (const user of ['u0', 'u1']) await track(user, 'signup', {});
  expect(await after(0)).toHaveLength(2);
  await track('u1', 'invite', {});
  expect(await after(2 * DAY)).toEqual(['u0 Bring your team to Acme']);
  expect(await after(4 * DAY)).toHaveLength(2);
});

test('the cart reminder, which the manual shows, lists its items', async () => {
  expect(readFileSync(`${ROOT}docs/sequences.md`, 'utf8')).toContain(readFileSync(example('cart'), 'utf8'));
  const { segmail, relay, track, after } = await shop('sqlite');
  const items = [
    { name: 'Tea', price: 10 },
    { name: 'Pot', price: 20 },
  ];
  await segmail.sequences.start(example('cart'));
  await track('u1', 'checkout', { total: 30, items });
  await after(HOUR);
  expect((await relay.parsed()).html).toMatch(/<li[^>]*>Tea, \$10<\/li>\s*<li[^>]*>Pot, \$20<\/li>/);
  expect(await after(DAY)).toEqual(['u1 Still thinking about Tea?']);
});

test('the birthday mail comes in the morning, every year', async () => {
  const { segmail, clock, after } = await shop(
    'sqlite',
    people(2, (n) => ({ birthday: `1990-0${n + 1}-05` })),
  );
  await segmail.sequences.start(example('birthday'));
  for (const year of [2027, 2028]) {
    clock.set(`${year}-01-04T23:00:00Z`);
    await after(0);
    expect(await after(2 * HOUR)).toEqual([]);
    expect(await after(8 * HOUR)).toEqual(['u0 Happy birthday, from Acme']);
    expect(await after(DAY)).toEqual([]);
  }
});
