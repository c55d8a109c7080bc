import { expect, test } from 'vitest';
import { SegmentBuilder } from '../../../src/index.js';
import { ALL, DAY, open, people } from '../../support/installation.js';
import { CART, cartFiles, HOUR, mail, shop } from '../../support/sequence-files.js';
import { onEachDatabase, tempFolder } from '../../support/services.js';

onEachDatabase('starting a sequence', (kind) => {
  test('a started file mails its steps to those who trigger it and do not exit', async () => {
    const { segmail, relay, track, after } = await shop(kind);
    expect(await segmail.sequences.start(cartFiles())).toMatchObject({
      sequence: 'cart',
      outcome: 'started',
      state: 'active',
      workerRunning: false,
      steps: [
        { campaign: 'cart-1', afterMs: HOUR, subject: 'one' },
        { campaign: 'cart-2', afterMs: DAY, subject: 'two' },
      ],
    });
    await track('u0');
    await track('u1');
    await track('u2', 'checkout', { total: 5 });
    expect(await after(HOUR)).toEqual(['u0 one', 'u1 one']);
    expect((await relay.parsed()).text).toContain('Tea: 30');
    await track('u1', 'order');
    expect(await after(DAY)).toEqual(['u0 two']);
  });

  test('a plain object with a rule as its trigger enters those who come to match it, and not those who did', async () => {
    const users = people(3, (index) => ({ subscription_tier: index === 0 ? 'premium' : 'free' }));
    const { segmail, after } = await shop(kind, users);
    await segmail.sequences.start({
      name: 'upgrade',
      trigger: { enters: SegmentBuilder.create().where('subscription_tier', '=', 'premium') },
      steps: [{ after: '30s', campaign: { name: 'thanks', subject: 'thanks', body: 'Hi' } }],
    });
    await segmail.users.upsert({ email: 'u1@example.com', subscription_tier: 'premium' });
    expect(await after(0)).toEqual([]);
    expect(await after(30_000)).toEqual(['u1 thanks']);
  });

  test('two starts at once make one sequence, which mails once', async () => {
    const { segmail, settings, track, after } = await shop(kind);
    const started = await Promise.all([segmail, open(settings)].map(({ sequences }) => sequences.start(cartFiles())));
    expect(started.map(({ outcome }) => outcome).sort()).toEqual(['started', 'unchanged']);
    await track('u0');
    expect(await after(HOUR)).toEqual(['u0 one']);
  });
});

test("the segment and the rule in a step's file narrow the step, and quiet hours in the file beat the setting", async () => {
  const users = people(4, (n) => ({ n, last_login_at: n === 0 ? '2020-01-01' : '2027-01-01' }));
  const { segmail, track, after } = await shop('sqlite', users, { quietHours: '01:00-23:00' });
  await segmail.sequences.start(
    cartFiles({
      'cart.yaml': 'trigger: { event: checkout }\nquiet_hours: none\nsteps: [{ campaign: a.md, where: attr.n != 1 }]',
      'a.md': mail('a', 'Hi', 'segment: active\nwhere: attr.n != 2\n'),
    }),
  );
  for (const user of ['u0', 'u1', 'u2', 'u3']) await track(user);
  expect(await after(0)).toEqual(['u3 a']);
});

test('a campaign that is in other use is refused, and a stopped sequence frees its own', async () => {
  const { segmail } = await shop('sqlite');
  const { campaigns, sequences } = segmail;
  await campaigns.create({ name: 'cart-2', subject: 'mine', body: 'Hi' });
  await campaigns.send('cart-2', ALL, { wait: false });
  await expect(sequences.start(cartFiles())).rejects.toThrow(/cart.yaml:7 .*cart-2 has a send of its own/);
  expect((await campaigns.list()).map(({ name }) => name)).toEqual(['news', 'cart-2']);
  await campaigns.cancel('cart-2');
  await sequences.start(cartFiles());

  const named = (name) => cartFiles({ 'cart.yaml': CART.replace('name: cart', `name: ${name}`) });
  await expect(sequences.start(named('Cart'))).rejects.toThrow('already a sequence named "cart"');
  await expect(sequences.start(named('other'))).rejects.toThrow(/cart.yaml:6 .*cart-1 is a step of the sequence cart/);
  await sequences.stop('cart');
  expect((await sequences.start(named('other'))).outcome).toBe('started');
});

test('without a sender a start is refused and stores nothing, but a dry run works', async () => {
  const { segmail, track, clock } = await shop('sqlite', people(1), { from: undefined });
  await track('u0');
  clock.pass(2 * HOUR);
  await expect(segmail.sequences.start(cartFiles())).rejects.toMatchObject({ code: 'invalid_setting' });
  expect(await segmail.sequences.dryRun(cartFiles())).toMatchObject({
    entered: 1,
    steps: [{ mails: 1 }, { mails: 0 }],
    start: { ready: false, problems: [{ code: 'sender' }], steps: [{ text: expect.stringContaining('Tea: 30') }, {}] },
  });
  expect([await segmail.sequences.list(), (await segmail.campaigns.list()).length]).toEqual([[], 1]);
});

test('a sequence can be started before there is any user', async () => {
  const segmail = open({ db: `${tempFolder()}/new.db`, smtpUrl: `file:${tempFolder()}` });
  expect((await segmail.sequences.start(cartFiles())).outcome).toBe('started');
});
