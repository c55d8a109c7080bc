import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { csvFile } from '../support/installation.js';
import { onEachDatabase, tempFile } from '../support/services.js';
import { withAnnAndBo } from '../support/stored-events.js';

const AT = '2026-12-01T10:00:00.000Z';
const LATER = '2026-12-09T11:00:00.000Z';
const SECONDS = Date.parse(AT) / 1_000;
const ORDER = { email: 'ann@example.com', type: 'order', at: AT };

const lines = (rows) => rows.map((row) => JSON.stringify(row)).join('\n');
const jsonl = (...rows) => tempFile('events.jsonl', lines(rows));

const AMPLITUDE = [
  ['e1', '2026-12-01 10:00:00.000000', 'phone', 5],
  ['e2', '2026-12-09 11:00:00.000000', 'laptop', 70],
].map(([uuid, event_time, device_id, amount]) => ({
  ...{ user_id: 'u1', uuid, event_id: 1, event_type: 'purchase', event_time, device_id },
  event_properties: { amount },
}));

const mixpanel = (properties) => ({ event: 'Purchase', properties: { time: SECONDS, amount: 5, ...properties } });

test.each<[string, () => string, string | null]>([
  ['Mixpanel', () => jsonl(mixpanel({ distinct_id: 'u1', $insert_id: 'e1' })), 'e1'],
  ['Mixpanel, by address', () => jsonl(mixpanel({ distinct_id: 'Ann@example.com' })), null],
  ['Mixpanel, by device', () => jsonl(mixpanel({ distinct_id: '$device:7', $user_id: 'u1' })), null],
  ['Mixpanel, gzipped', () => tempFile('events', gzipSync(lines([mixpanel({ distinct_id: 'u1' })]))), null],
  ['an app', () => csvFile([{ user_id: 'u1', event: 'purchase', timestamp: AT, amount: 5 }]), null],
  ['Amplitude', () => jsonl(AMPLITUDE[0]), 'e1'],
  [
    'PostHog',
    () => csvFile([{ uuid: 'e1', event: 'purchase', properties: '{"amount":5}', distinct_id: 'u1', timestamp: AT }]),
    'e1',
  ],
  [
    'Google Analytics',
    () =>
      jsonl({
        ...{ event_date: '20261201', event_timestamp: `${SECONDS}000000`, event_name: 'purchase', user_id: 'u1' },
        event_params: [{ key: 'amount', value: { string_value: null, int_value: 5 } }],
      }),
    null,
  ],
  [
    'RudderStack',
    () =>
      jsonl({
        ...{ type: 'track', event: 'Purchase', userId: 'u1', messageId: 'e1', originalTimestamp: AT },
        properties: { amount: 5 },
      }),
    'e1',
  ],
  [
    'Customer.io',
    () =>
      jsonl({ id: 'e1', type: 'event', name: 'purchase', customer_id: 'u1', timestamp: SECONDS, data: { amount: 5 } }),
    'e1',
  ],
])('reads a purchase from %s', async (_, file, external_id) => {
  const { segmail, stored } = await withAnnAndBo('sqlite', { timezone: 'Asia/Tokyo' });
  expect(await segmail.events.import(file())).toMatchObject({ created: 1, rejected: 0, warnings: [] });
  expect(await stored()).toMatchObject([{ user: 'u1', type: 'purchase', at: AT, external_id }]);
  expect((await segmail.segments.count('sum(purchase.amount) = 5')).matched).toBe(1);
});

test('counts a Shopify order once, however many items it has', async () => {
  const { segmail, stored } = await withAnnAndBo();
  const order = { Name: '#1001', Email: 'ann@example.com', 'Created at': '2026-12-01 05:00:00 -0500' };
  const file = csvFile([
    { ...order, 'Financial Status': 'paid', Total: '30.00', 'Lineitem name': 'Cup', Id: 77 },
    { ...order, 'Lineitem name': 'Saucer' },
  ]);
  expect((await segmail.events.import(file)).warnings).toEqual([expect.stringContaining('Left out 1 row')]);
  expect(await stored()).toMatchObject([{ type: 'order', at: AT, external_id: '77', properties: { total: 30 } }]);
});

test("keeps Stripe's failed payments apart", async () => {
  const { segmail, stored } = await withAnnAndBo('sqlite', { timezone: 'Asia/Tokyo' });
  const charge = { 'Created date (UTC)': '2026-12-01 10:00:00', 'Amount Refunded': 0, 'Customer Email': ORDER.email };
  await segmail.events.import(csvFile(['Paid', 'Failed'].map((Status) => ({ id: Status, Status, ...charge }))));
  expect(await stored()).toMatchObject([
    { type: 'failed_payment', at: AT },
    { type: 'payment', at: AT },
  ]);
});

test("takes Segment's types from `event`, also after many calls that are no events", async () => {
  const { segmail, stored } = await withAnnAndBo();
  const call = { userId: 'u1', timestamp: AT };
  const file = jsonl(
    ...Array(5_000).fill({ ...call, type: 'identify', traits: { plan: 'pro' } }),
    { ...call, type: 'track', event: 'Order Completed' },
    { ...call, type: 'page', name: 'Pricing' },
    { ...call, type: 'track' },
  );
  expect(await segmail.events.import(file)).toMatchObject({
    rejections: [{ reason: 'type is missing' }],
    warnings: [expect.stringContaining('Left out 5,000 calls')],
  });
  expect(await stored()).toMatchObject([
    { type: 'order completed' },
    { type: 'page', properties: { name: 'Pricing' } },
  ]);
});

test('names nested keys when it refuses a file, and takes them in a map', async () => {
  const { segmail, stored } = await withAnnAndBo();
  const file = jsonl({ event: 'order', properties: { who: { ref: 'u2' }, when: AT, total: 5 } });
  await expect(segmail.events.import(file)).rejects.toThrow(/properties\.who_ref.*--map COLUMN=external_id/);
  await expect(segmail.events.import(file, { map: { 'properties.wen': 'at' } })).rejects.toThrow('properties.when');
  await segmail.events.import(file, { map: { 'properties.who.ref': 'external_id', when: 'at' } });
  expect((await stored()).map(({ user, properties }) => [user, properties])).toEqual([['u2', { total: 5 }]]);
});

test('finds the user by `user_id` in a history, and in a row with no address of its own', async () => {
  const { segmail, stored } = await withAnnAndBo();
  expect((await segmail.history.import(csvFile([{ user_id: 'u1', campaign: 'old', sent_at: AT }]))).created).toBe(1);
  await segmail.events.import(csvFile([{ ...ORDER, email: '', user_id: 'u2' }]));
  await segmail.events.import(csvFile([{ user_id: 'u1', type: 'invite', at: LATER, guest: 'bo@example.com' }]));
  expect((await stored()).map(({ user }) => user)).toEqual(['u2', 'u1']);
});

test("leaves other products' titles as properties in a file that needs none of them", async () => {
  const { segmail, stored } = await withAnnAndBo();
  const more = { user_id: 'u2', uuid: 'x', event: 'gala', event_properties: { amount: 5 }, properties: { time: 3 } };
  await segmail.events.import(jsonl({ ...ORDER, ...more }));
  const [event] = await stored();
  expect(event).toMatchObject({ user: 'u1', type: 'order', external_id: null, fingerprint: 3642250945311404 });
  expect(event!.properties).toEqual({ user_id: 'u2', uuid: 'x', event: 'gala', event_properties_amount: 5, time: 3 });
});

onEachDatabase('an import of events', (kind) => {
  test("keeps both of Amplitude's purchases, also where one is stored under the device's counter", async () => {
    const { segmail } = await withAnnAndBo(kind);
    const map = { user_id: 'external_id', event_time: 'at', event_id: 'id' };
    expect((await segmail.events.import(jsonl(...AMPLITUDE), { map })).created).toBe(1);
    expect((await segmail.events.import(jsonl(...AMPLITUDE))).created).toBe(1);
    expect((await segmail.segments.count('count(purchase) = 2 and sum(purchase.amount) = 75')).matched).toBe(1);
  });

  test('warns of an id that different events share, with advice that stores each once', async () => {
    const { segmail, stored } = await withAnnAndBo(kind);
    const file = csvFile([AT, AT, LATER].map((at, index) => ({ ...ORDER, at, event_id: 1, total: index })));
    const warnings = [expect.stringMatching(/2 rows whose id.*--map "event_id=ignore"/)];
    expect(await segmail.events.import(file)).toMatchObject({ created: 1, warnings });
    expect(await segmail.events.import(file)).toMatchObject({ created: 0, warnings });
    await segmail.events.import(file, { map: { event_id: 'ignore' } });
    expect((await stored()).map(({ properties }) => properties.total).sort()).toEqual([0, 1, 2]);
  });

  test('says nothing of a row that is repeated with its id', async () => {
    const { segmail } = await withAnnAndBo(kind);
    const file = csvFile(Array(2).fill({ ...ORDER, id: 1, total: 5 }));
    expect(await segmail.events.import(file)).toMatchObject({ created: 1, unchanged: 1, warnings: [] });
  });

  test.each([1, 250])('counts orders once with a column more or fewer, %i at a time', async (batchRows) => {
    const { segmail } = await withAnnAndBo(kind);
    const created = async (...rows) =>
      (await segmail.events.import(csvFile(rows.map((row) => ({ ...ORDER, ...row }))), { batchRows } as any)).created;
    expect(await created({ total: 5 }, { total: 5 }, { total: 7, sku: 'a' }, { total: 7 })).toBe(4);
    const wider = [5, 5, 5, 7, 8].map((total) => ({ total, currency: 'EUR' }));
    expect([await created(...wider), await created(...wider)]).toEqual([2, 0]);
    expect(await created({}, {}, {}, {}, {}, {})).toBe(0);
    expect(await created({ total: 5, at: LATER }, { total: 5, email: 'bo@example.com' })).toBe(2);
  });

  test('counts an order once when its file gains ids, and another id as another order', async () => {
    const { segmail, stored } = await withAnnAndBo(kind);
    for (const id of [undefined, 'a', 'b', undefined]) await segmail.events.import(jsonl({ ...ORDER, id, total: 5 }));
    expect((await stored()).map(({ external_id }) => external_id).sort()).toEqual(['a', 'b']);
  });
});
