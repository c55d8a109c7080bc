import { expect, test } from 'vitest';
import { DAY } from '../../support/installation.js';
import { HOUR, shop } from '../../support/sequence-files.js';

/** Each step is given as `b 1d`, and has its name as its subject. */
function cart(...steps: string[]): any {
  const parts = steps.map((step) => step.split(' '));
  return {
    name: 'cart',
    trigger: { event: 'checkout' },
    steps: parts.map(([name, after]) => ({ after, campaign: { name, subject: name, body: 'Hi' } })),
  };
}

test('an inserted step reaches those who wait for the next, and a renamed one nobody who has had it', async () => {
  const { segmail, track, after } = await shop('sqlite');
  await segmail.sequences.start(cart('a 0', 'b 1d', 'c 9d'));
  await track('u0');
  expect([await after(0), await after(2 * HOUR)]).toEqual([['u0 a'], []]);
  expect((await segmail.sequences.start(cart('a 0', 'x 1h', 'b 1d', 'c 9d'))).changes).toEqual([
    expect.stringContaining('x is new. 1 user inside will come to it. It is the next mail of 1 user'),
  ]);
  expect(await after(0)).toEqual(['u0 x']);
  await track('u1');
  expect([await after(DAY), await after(HOUR)]).toEqual([['u0 b', 'u1 a'], ['u1 x']]);
  expect((await segmail.sequences.start(cart('a 0', 'x 1h', 'b2 1d', 'c 9d'))).changes).toEqual([
    expect.stringContaining('1 user waiting for it will go on to b2.'),
    expect.stringContaining('1 user inside will not get it'),
  ]);
  expect(await after(DAY)).toEqual(['u1 b2']);
});

test('with the trigger as its exit, a sequence starts over with the newest event', async () => {
  const { segmail, track, after } = await shop('sqlite');
  await segmail.sequences.start({
    ...cart(),
    exit: { event: 'checkout' },
    where: 'count(order, since last(checkout)) = 0',
    steps: [{ after: '1h', campaign: { name: 'a', subject: '{{ event.cartId }}', body: 'Hi' } }],
  });
  for (const user of ['u0', 'u1']) await track(user, 'checkout', { cartId: 'old' });
  await after(HOUR / 2);
  await track('u0', 'checkout', { cartId: 'new' });
  await track('u1', 'order');
  expect([await after(HOUR / 2), await after(HOUR / 2)]).toEqual([[], ['u0 new']]);
});
