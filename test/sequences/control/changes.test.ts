import { expect, test } from 'vitest';
import { DAY, people } from '../../support/installation.js';
import { CART, cartFiles, HOUR, mail, shop } from '../../support/sequence-files.js';
import { onEachDatabase } from '../../support/services.js';

/** Each step is given as `b 1d`, and has its name as its subject. */
function withSteps(...steps: string[]) {
  const lines = steps
    .map((step) => step.split(' '))
    .map(([name, after]) => `  - { after: ${after}, campaign: ${name}.md }`);
  const mails = Object.fromEntries(steps.map(([name]) => [`${name}.md`, mail(name)]));
  return cartFiles({ ...mails, 'cart.yaml': ['trigger: { event: checkout }', 'steps:', ...lines].join('\n') });
}

/** u0 has had the first step, and waits for the second. */
async function pastFirst(kind, ...steps: string[]) {
  const ready = await shop(kind);
  await ready.segmail.sequences.start(withSteps('a 0', ...steps));
  await ready.track('u0');
  expect(await ready.after(0)).toEqual(['u0 a']);
  return {
    ...ready,
    change: async (...next: string[]) => (await ready.segmail.sequences.start(withSteps(...next))).changes,
  };
}

/** u0's first mail is pending, held back by quiet hours for two hours. */
async function withPending(kind, files = {}) {
  const ready = await shop(kind, people(1), { quietHours: '13:00-15:00' });
  await ready.segmail.sequences.start(cartFiles(files));
  await ready.track('u0');
  await ready.after(HOUR);
  expect((await ready.counts('cart-1')).pending).toBe(1);
  return ready;
}

onEachDatabase('starting a file again', (kind) => {
  test('changes nothing if it is the same, and a trigger that no worker has seen still counts', async () => {
    const { segmail, track, after, clock } = await shop(kind);
    await segmail.sequences.start(cartFiles());
    await track('u0');
    clock.pass(1_000);
    expect(await segmail.sequences.start(cartFiles())).toMatchObject({ outcome: 'unchanged', changes: [] });
    expect((await segmail.sequences.start(cartFiles({ 'cart-1.md': mail('new') }))).outcome).toBe('changed');
    expect(await after(HOUR)).toEqual(['u0 new']);
  });

  test('counts a changed trigger from now, and keeps those inside', async () => {
    const { segmail, track, after } = await shop(kind);
    await segmail.sequences.start(cartFiles());
    await track('u0');
    await track('u1', 'checkout', { total: 5 });
    await after(1_000);
    const { changes } = await segmail.sequences.start(cartFiles({ 'cart.yaml': CART.replace('>= 20', '>= 1') }));
    expect(changes).toEqual(['The trigger has changed, and counts from now. Those inside stay.']);
    await track('u2', 'checkout', { total: 5 });
    expect(await after(HOUR)).toEqual(['u0 one', 'u2 one']);
  });

  test('counts a longer delay from the step before', async () => {
    const { change, after } = await pastFirst(kind, 'b 1d');
    await after(12 * HOUR);
    expect(await change('a 0', 'b 2d')).toEqual([
      'b now comes after 2d, not after 1d, also for the 1 user waiting for it.',
    ]);
    expect(await after(36 * HOUR - 1)).toEqual([]);
    expect(await after(1)).toEqual(['u0 b']);
  });

  test('does not skip as too late someone who has waited far longer than a new delay', async () => {
    const { change, after } = await pastFirst(kind, 'b 30d');
    await after(20 * DAY);
    await change('a 0', 'b 1d');
    expect(await after(0)).toEqual(['u0 b']);
  });

  test('moves those at a removed step to the next that remains', async () => {
    const { change, after } = await pastFirst(kind, 'b 1d', 'c 1d', 'd 2d');
    expect(await change('a 0', 'd 2d')).toContain(
      'b is removed, and its pending mail is cancelled. 1 user at that step will go on to d.',
    );
    expect(await after(DAY)).toEqual([]);
    expect(await after(DAY)).toEqual(['u0 d']);
  });

  test('finishes those at a removed last step', async () => {
    const { segmail, change, after } = await pastFirst(kind, 'b 1d');
    await change('a 0');
    expect(await after(DAY)).toEqual([]);
    expect(await segmail.sequences.status('cart')).toMatchObject({ entered: 1, finished: 1, inside: 0 });
  });

  test('gives those inside the new steps ahead of them, and none twice after a new order', async () => {
    const { change, after } = await pastFirst(kind, 'b 1d');
    expect(await change('x 0', 'b 1d', 'a 0', 'c 0')).toContainEqual(expect.stringContaining('another order'));
    expect(await after(DAY)).toEqual(['u0 b', 'u0 c']);
    expect(await after(DAY)).toEqual([]);
  });

  test('gives pending mail the new content, and says so before anything changes', async () => {
    const { segmail, after } = await withPending(kind);
    const path = cartFiles({ 'cart-1.md': mail('new') });
    const changes = [
      'cart-1 has changed (content). Whoever has not had it gets the new version, 1 pending mail included.',
    ];
    expect(await segmail.sequences.check(path)).toMatchObject({ outcome: 'changed', inside: 1, changes });
    expect((await segmail.sequences.start(path)).changes).toEqual(changes);
    expect(await after(2 * HOUR)).toEqual(['u0 new']);
    expect(await after(DAY + 1)).toEqual(['u0 two']);
  });

  test('gives pending mail the new rule', async () => {
    const { segmail, after } = await withPending(kind);
    await segmail.sequences.start(cartFiles({ 'cart-1.md': mail('one', 'Hi', 'where: tier(premium)\n') }));
    expect(await after(2 * HOUR)).toEqual([]);
    expect(await after(DAY)).toEqual(['u0 two']);
  });

  test('leaves pending mail of a variant that is gone as it was, and says so', async () => {
    const variants = 'variants: [{ name: a }, { name: b }]\n';
    const { segmail, after } = await withPending(kind, { 'cart-1.md': mail('old', 'Hi', variants) });
    const { changes } = await segmail.sequences.start(cartFiles());
    expect(changes).toEqual([expect.stringContaining('1 pending mail of a variant that is gone will keep the old')]);
    expect(await after(2 * HOUR)).toEqual(['u0 old']);
  });

  test("cancels a removed step's pending mail, and the user goes on", async () => {
    const { segmail, after, counts } = await withPending(kind);
    const yaml = 'trigger: { event: checkout, where: total >= 20 }\nsteps: [{ after: 1d, campaign: cart-2.md }]';
    await segmail.sequences.start(cartFiles({ 'cart.yaml': yaml }));
    expect(await after(2 * HOUR)).toEqual([]);
    expect((await counts('cart-1')).cancelled).toBe(1);
    expect(await after(DAY)).toEqual(['u0 two']);
  });
});
