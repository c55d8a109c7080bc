import { writeFileSync } from 'node:fs';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { copiedApp, onEachCopiedApp } from '../../support/copied-app.js';
import { DAY, open, stoppedClock } from '../../support/installation.js';
import { MAPPING, mappedApp } from '../../support/mapped-app.js';
import { arrivals, CART, HOUR, mail, MINUTE } from '../../support/sequences.js';
import { onEachDatabase, services, until } from '../../support/services.js';

const WITH_CARTS = `${MAPPING}  checkout:
    from: carts
    id: id
    user: user_id
    at: made_at
    properties: { items: items }
`;

function timeOf(millis) {
  return `'${new Date(millis).toISOString().slice(0, 23).replace('T', ' ')}'`;
}

async function shopWithCarts(kind, options = {}) {
  const app = await mappedApp(kind, 4, undefined, options);
  await app.execute(`create table carts (id integer primary key, user_id integer, made_at timestamp, items json)`);
  writeFileSync(app.settings.config, WITH_CARTS);
  return { ...app, segmail: open(app.settings) };
}

onEachDatabase("a sequence on an app's tables", (kind) => {
  test('runs from plain INSERTs, and follows what the app says of each user', async () => {
    const clock = stoppedClock();
    const { segmail, execute, relay } = await shopWithCarts(kind, { clock });
    const first = { after: '1h', campaign: mail('cart-1', 'Left: {{ event.items | map: "name" | join: ", " }}') };
    await segmail.sequences.start({ ...CART, steps: [first, CART.steps[1]] });
    const after = async (ms) => (clock.pass(ms), await segmail.runWorker({ untilIdle: true }), arrivals(relay).sort());
    const cart = (id) => `(${id}, ${id}, ${timeOf(clock())}, '[{"name":"Mug"},{"name":"Tea"}]')`;
    await execute(`insert into carts values ${[1, 2, 3, 4, 99].map(cart).join()}`);
    expect(await after(HOUR)).toEqual(['u1 cart-1', 'u2 cart-1', 'u3 cart-1', 'u4 cart-1']);
    expect((await relay.parsed(0)).text).toContain('Left: Mug, Tea');

    await execute(`insert into events values (1, ${timeOf(clock())}, 5); update users set marketing_ok = false where id = 2;
      delete from users where id = 3; update users set email = 'new@example.com' where id = 4;
      update carts set made_at = ${timeOf(clock() + HOUR)} where id = 1`);
    expect((await after(DAY)).filter((line) => !line.endsWith('cart-1'))).toEqual(['new cart-2']);
    expect(relay.mails).toHaveLength(5);
  });

  test('enters a user whom the app adds, by a rule, and one for whom an event is pushed', async () => {
    const { segmail, execute, relay } = await shopWithCarts(kind);
    await segmail.sequences.start({
      name: 'big',
      trigger: { enters: 'attr.seats >= 1' },
      steps: [{ campaign: mail('big') }],
    });
    await segmail.sequences.start({ name: 'help', trigger: { event: 'stuck' }, steps: [{ campaign: mail('help') }] });
    await execute(`insert into users (id, email) values (5, 'u5@example.com')`);
    await segmail.events.record([{ email: 'u2@example.com', type: 'stuck', at: Date.now() }]);
    await segmail.runWorker({ untilIdle: true });
    expect(arrivals(relay).sort()).toEqual(['u2 help', 'u5 big']);
  });
});

test.skipIf(!services.postgres)('a row that commits long after later ones still enters its user, once', async () => {
  const clock = stoppedClock();
  const { segmail, execute, relay, settings } = await shopWithCarts('postgres', { clock });
  await segmail.sequences.start({ ...CART, steps: [{ campaign: mail('now') }] });
  const [slow, stop] = [new pg.Client(settings.appDb), new AbortController()];
  await slow.connect();
  onTestFinished(() => slow.end());
  const working = segmail.runWorker({ signal: stop.signal });
  await slow.query(`begin; insert into carts values (1, 1, ${timeOf(clock())}, null)`);
  for (const id of [2, 3]) {
    await execute(`insert into carts values (${id}, ${id}, ${timeOf(clock.pass(10 * MINUTE))}, null)`);
    await until(() => relay.mails.length === id - 1);
  }
  await slow.query('commit');
  await until(() => relay.mails.length === 3, 80_000);
  stop.abort();
  await working;
  await segmail.runWorker({ untilIdle: true });
  expect(arrivals(relay)).toEqual(['u2 now', 'u3 now', 'u1 now']);
});

onEachCopiedApp('a sequence on the copy', (kind) => {
  test('starts with a new row, and asks the app for its exit just before the mail', async () => {
    const clock = stoppedClock();
    const { segmail, exec, relay } = await copiedApp(kind, 2, { clock });
    const trigger = { event: 'order', where: 'total < 10' };
    await segmail.sequences.start({
      name: 'more',
      trigger,
      exit: { event: 'order' },
      steps: [{ after: '10s', campaign: mail('more') }],
    });
    const after = (ms) => (clock.pass(ms), segmail.runWorker({ untilIdle: true }));
    clock.pass(HOUR);
    await exec(`insert into orders values (1, 1, ${timeOf(clock())}, 100), (2, 2, ${timeOf(clock())}, 100)`);
    await after(0);
    await exec(`insert into orders values (3, 1, ${timeOf(clock() + 5_000)}, 5000)`);
    await after(10_000);
    expect(arrivals(relay)).toEqual(['u2 more']);
  });
});
