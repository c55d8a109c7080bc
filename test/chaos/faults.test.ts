// Judged from the relay's own log.
import { describe, expect, test } from 'vitest';
import { openDatabase } from '../../src/db/engines/open.js';
import { chaos, CONNECTIONS, KILLS, USERS } from '../support/chaos.js';
import { ALL } from '../support/installation.js';
import { services } from '../support/services.js';

describe.skipIf(!services.redis)('chaos', () => {
  describe.each([
    ['SQLite', 'sqlite', false],
    ['PostgreSQL', 'postgres', false],
    ["an app's tables in PostgreSQL", 'postgres', true],
  ])(`a send to ${USERS} users on %s`, (name, kind, mapped) => {
    test.skipIf(kind === 'postgres' && !services.postgres)(
      'has no duplicate and no lost recipient, whatever breaks',
      async () => {
        const { segmail, relay, settings, ledger, faults, crashes, breakThings, stop } = await chaos(
          kind,
          mapped,
          USERS,
          KILLS,
        );
        const started = Date.now();
        await segmail.campaigns.send('news', ALL);
        await breakThings(USERS);
        const { state, counts } = await segmail.campaigns.watch('news');
        await stop();

        const db = openDatabase(settings.db);
        const rows = await db.read(async ({ orm, tables }) => orm.select().from(tables.deliveries)).finally(db.close);
        const orphans = {};
        for (const row of rows)
          if (row.reason?.startsWith('the worker stopped'))
            orphans[row.worker_id!] = (orphans[row.worker_id!] ?? 0) + 1;
        const mostPerKill = Math.max(0, ...Object.values<number>(orphans));
        const [arrived, deliveries] = [new Set(relay.recipients()), await ledger()];
        console.log(
          name,
          JSON.stringify({
            seconds: (Date.now() - started) / 1_000,
            arrivals: relay.mails.length,
            ...counts,
            mostPerKill,
            ...faults,
          }),
        );

        expect(relay.mails.length - arrived.size, 'addresses that got two mails').toBe(0);
        expect(Object.values(deliveries).filter((row) => row.state === 'sent' && !arrived.has(row.email))).toEqual([]);
        expect([...arrived].filter((to) => !['sent', 'unknown'].includes(deliveries[to].state))).toEqual([]);
        expect([state, counts.sent + counts.unknown + counts.failed]).toEqual(['finished', USERS]);
        expect(
          Object.values(deliveries).filter((row) => row.state === 'failed' && !row.email.includes('777@')),
        ).toEqual([]);
        expect(mostPerKill).toBeLessThanOrEqual(CONNECTIONS);
        expect(Object.keys(orphans).length).toBeLessThanOrEqual(KILLS);
        expect(crashes).toEqual([]);
      },
    );
  });
});
