import { expect, test } from 'vitest';
import { ALL, DAY, people } from '../../support/installation.js';
import { cartFiles, HOUR, shop } from '../../support/sequence-files.js';
import { onEachDatabase } from '../../support/services.js';

onEachDatabase('a sequence', (kind) => {
  test('that is paused lets users enter, stays paused through a changed file, and mails them when it is resumed', async () => {
    const { segmail, track, after } = await shop(kind);
    await segmail.sequences.start(cartFiles());
    expect((await segmail.sequences.pause('cart')).state).toBe('paused');
    await track('u0');
    expect(await after(2 * HOUR)).toEqual([]);
    expect(await segmail.sequences.start(cartFiles({ 'cart-1.md': '---\nsubject: new\n---\nHi' }))).toMatchObject({
      state: 'paused',
      inside: 1,
      warnings: expect.arrayContaining([expect.stringContaining('stays so until "segmail sequence resume cart"')]),
    });
    await expect(segmail.campaigns.resume('cart-1')).rejects.toThrow('Use "segmail sequence resume cart"');
    expect(await after(HOUR)).toEqual([]);
    await segmail.sequences.resume('cart');
    expect(await after(0)).toEqual(['u0 new']);
  });

  test('resumes a step that has paused itself', async () => {
    const { segmail, relay, track, after } = await shop(kind);
    await segmail.sequences.start(cartFiles());
    await track('u0');
    relay.behaviour = (stage) => stage === 'sender' && '553 5.7.1 Sender address rejected: not owned by user';
    expect(await after(HOUR)).toEqual([]);
    expect((await segmail.campaigns.status('cart-1')).state).toBe('paused');
    relay.behaviour = undefined;
    await segmail.sequences.resume('cart');
    expect(await after(HOUR)).toEqual(['u0 one']);
  });

  test('that is stopped cancels its pending mail, takes everyone out, and can start afresh', async () => {
    const { segmail, track, after, counts } = await shop(kind, people(3), { quietHours: '13:00-15:00' });
    await segmail.sequences.start(cartFiles());
    await track('u0');
    expect(await after(HOUR)).toEqual([]);
    await track('u1');
    await after(1);
    expect(await segmail.sequences.stop('cart')).toMatchObject({ state: 'stopped', inside: 0, stopped: 2 });
    expect(await counts('cart-1')).toMatchObject({ pending: 0, cancelled: 1 });
    await expect(segmail.sequences.resume('cart')).rejects.toThrow('Start it afresh');
    await track('u2');
    expect(await after(3 * HOUR)).toEqual([]);

    expect((await segmail.sequences.start(cartFiles())).outcome).toBe('restarted');
    await track('u0');
    expect(await after(HOUR)).toEqual(['u0 one']);
    expect(await after(DAY)).toEqual(['u0 two']);
  });
});

test("a step's campaign cannot be sent, paused or cancelled by itself until the sequence is stopped", async () => {
  const { segmail } = await shop('sqlite');
  const { campaigns, sequences } = segmail;
  await sequences.start(cartFiles());
  await expect(campaigns.send('cart-2')).rejects.toThrow(/step of the sequence cart.*copy under another name/);
  await expect(campaigns.dryRun('cart-2', ALL)).rejects.toThrow('step of the sequence cart');
  await expect(campaigns.cancel('cart-2')).rejects.toThrow('segmail sequence stop cart');
  await expect(campaigns.pause('cart-2')).rejects.toThrow('segmail sequence pause cart');
  expect((await campaigns.create({ name: 'cart-2', subject: 'x', body: 'y' })).warnings).toEqual([
    expect.stringContaining('until you start its file again'),
  ]);
  await sequences.stop('cart');
  expect((await campaigns.send('cart-2', ALL)).counts.sent).toBe(3);
});
