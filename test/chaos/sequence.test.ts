// Judged from the relay's own log. Triggers keep coming while the faults do, so workers also die while entering users.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { chaos, KILLS, USERS as ALL_USERS } from '../support/chaos.js';
import { arrivals, mail, rowsOf } from '../support/sequences.js';
import { services, until } from '../support/services.js';

const USERS = Math.ceil(ALL_USERS / 20);
const STEPS = ['one', 'two', 'three'];
const WAVES = 50;

describe.skipIf(!services.redis).each([
  ['SQLite', 'sqlite', false],
  ["an app's tables in PostgreSQL", 'postgres', true],
])(`a sequence for ${USERS} users on %s`, (_, kind, mapped) => {
  test.skipIf(kind === 'postgres' && !services.postgres)('has no step sent twice, lost or out of order', async () => {
    const ready: any = await chaos(kind, mapped, USERS, Math.ceil(KILLS / 2), true);
    const { segmail, relay, settings, ledger, crashes } = ready;
    const steps = STEPS.map((name, index) => ({ after: `${index % 2}s`, campaign: mail(name) }));
    await segmail.sequences.start({ name: 'thanks', trigger: { event: 'order' }, steps });
    const ids = Array.from({ length: USERS }, (_, index) => index + (mapped ? 1 : 0));
    async function trigger() {
      for (let wave = 0; wave < WAVES; wave += 1) {
        const [some, at] = [ids.filter((id) => id % WAVES === wave), new Date().toISOString()];
        const events = some.map((id) => ({ email: `u${id}@example.com`, type: 'order', at }));
        if (mapped) await ready.execute(`insert into events values ${some.map((id) => `(${id}, '${at}', 1)`).join()}`);
        else for (let twice = 0; twice < 2; twice += 1) await segmail.events.record(events);
        await sleep(300);
      }
    }
    await Promise.all([trigger(), ready.breakThings(STEPS.length * USERS)]);
    await until(
      async () =>
        (await sleep(1_000), await rowsOf(settings.db, 'entries')).filter(({ state }) => state === 'finished').length >=
        USERS,
      300_000,
    );
    await ready.stop();

    const order = new Map<string, number>(arrivals(relay).map((line, index) => [line, index]));
    expect(relay.mails.length - order.size, 'steps that arrived twice').toBe(0);
    expect((await rowsOf(settings.db, 'entries')).filter(({ state }) => state !== 'passed_over')).toHaveLength(USERS);
    const ledgers = await Promise.all(STEPS.map((step) => ledger(step)));
    for (const user of ids.map((id) => `u${id}`)) {
      const places = STEPS.map((step) => order.get(`${user} ${step}`));
      const arrived = places.filter((place) => place !== undefined);
      expect(arrived, user).toEqual(arrived.toSorted((a, b) => a - b));
      ledgers.forEach((rows, index) => {
        const ifAbsent = user.endsWith('777') ? ['unknown', 'failed', 'skipped'] : ['unknown'];
        expect(places[index] === undefined ? ifAbsent : ['sent', 'unknown'], user).toContain(
          rows[`${user}@example.com`].state,
        );
      });
    }
    expect(crashes).toEqual([]);
  });
});
