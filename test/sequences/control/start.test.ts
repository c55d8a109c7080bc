import { expect, test } from 'vitest';
import { DAY } from '../../support/installation.js';
import { cartFiles, HOUR, shop } from '../../support/sequence-files.js';
import { onEachDatabase } from '../../support/services.js';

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
});
