import { expect, test } from 'vitest';
import { importing } from '../../support/imports.js';
import { collect, csvFile, people } from '../../support/installation.js';
import { onEachDatabase } from '../../support/services.js';

const KIT = 'email,state\nann@example.com,active\nbo@example.com,cancelled\ncy@example.com,cancelled';
const HELD = 'consent_unclear';

onEachDatabase('a hold', (kind) => {
  test('is named with its column, its count and the flag, also in a dry run', async () => {
    const { load } = await importing(kind);
    const named = {
      held: 2,
      warnings: [
        expect.stringMatching(/"state".* 2 users \("cancelled"\).*--map "state=attr.state".*--map "state=subscribed"/),
      ],
    };
    expect(await load(KIT, { dryRun: true })).toMatchObject({ ...named, id: null });
    expect(await load(KIT)).toMatchObject({ ...named, created: 3 });
    expect(await load(KIT)).toMatchObject({ ...named, unchanged: 3 });
  });

  test.each([
    ['attr.state', 'ok'],
    ['ignore', 'ok'],
    ['subscribed', 'unsubscribed'],
    ['active', 'suspended'],
  ])('is settled by --map state=%s, which the next file need not repeat', async (state, bo) => {
    const { load, standing } = await importing(kind);
    await load(KIT);
    expect((await load(KIT, { map: { state } })).held).toBe(0);
    await load('email,state\ndee@example.com,cancelled', {}, 'other.csv');
    expect(await standing()).toEqual({ ann: 'ok', bo, cy: bo, dee: bo });
  });

  test('is not lifted by an older list, and once released does not return', async () => {
    const { segmail, load, standing } = await importing(kind);
    await load(KIT);
    expect((await load(KIT.replaceAll('cancelled', 'active'))).held).toBe(2);
    await segmail.users.release('email = bo@example.com');
    expect((await load(KIT)).held).toBe(1);
    expect(await standing()).toEqual({ ann: 'ok', bo: 'ok', cy: HELD });
  });

  test('survives an export, whose attributes are not judged again', async () => {
    const [source, target] = [await importing(kind), await importing(kind)];
    await source.load(KIT);
    await source.segmail.users.release('email = bo@example.com');
    await target.load((await collect(source.segmail.users.export({}, { format: 'jsonl' }))).join(''));
    expect(await target.standing()).toEqual({ ann: 'ok', bo: 'ok', cy: HELD });
  });
});

test('a column that was taken out of consent is judged again for a new value, and after auto', async () => {
  const { load, standing } = await importing();
  await load(KIT, { map: { state: 'attr.state' } });
  await load(`${KIT}\ndee@example.com,banned`);
  expect(await standing()).toEqual({ ann: 'ok', bo: 'ok', cy: 'ok', dee: HELD });
  expect((await load(KIT, { map: { state: 'auto' } })).held).toBe(2);
});

test.each(['csv', 'jsonl'])(
  'a mapping holds for a later %s export with a column more, and not for a stranger',
  async (format) => {
    const { load, standing } = await importing();
    const text = (row) => (format === 'csv' ? `${Object.keys(row)}\n${Object.values(row)}` : JSON.stringify(row));
    await load(
      text({ email: 'a@example.com', name: 'A', flag7: 1 }),
      { map: { flag7: 'unsubscribed' } },
      'crm-2026-11.csv',
    );
    await load(text({ email: 'b@example.com', name: 'B', flag7: 1, city: 'Oslo' }), {}, 'crm-2026-12.csv');
    await load(text({ email: 'c@example.com', flag7: 1 }), {}, 'shop.csv');
    expect(await standing()).toEqual({ a: 'unsubscribed', b: 'unsubscribed', c: 'ok' });
  },
);

test('a key inside a JSON cell can be mapped', async () => {
  const { load, standing } = await importing();
  await load('email,Data\na@example.com,"{""f"":1}"\nb@example.com,"{""f"":0}"', { map: { 'Data.f': 'subscribed' } });
  expect(await standing()).toEqual({ a: 'ok', b: 'unsubscribed' });
});

test.each([1, 250])(
  'an empty opt-in holds the new, and spares who was verified before, %i rows at a time',
  async (batchRows) => {
    const { load, standing } = await importing();
    await load('email\nold@example.com');
    await load('email,opt_in\nold@example.com,\nnew@example.com,\nother@example.com,yes', { batchRows });
    expect(await standing()).toEqual({ old: 'ok', new: HELD, other: 'ok' });
  },
);

test.each([1, 250])(
  "a yes answers the empty opt-in of the address's other rows, %i rows at a time",
  async (batchRows) => {
    const { load, standing } = await importing();
    const rows = ['a,yes', 'a,', 'b,', 'b,yes', 'c,yes', 'c,maybe', 'd,', 'd,yes', 'd,no'];
    const file = ['email,opt_in', ...rows.map((row) => row.replace(',', '@example.com,'))].join('\n');
    expect(await load(file, { batchRows })).toMatchObject({ held: 1 });
    expect(await standing()).toEqual({ a: 'ok', b: 'ok', c: HELD, d: 'unsubscribed' });
  },
);

test("a file's name holds at most", async () => {
  const { segmail, load, standing } = await importing();
  const { id, warnings } = await load('email\na@example.com', {}, 'Unsubscribed 2026.csv');
  expect([await standing(), warnings]).toEqual([
    { a: HELD },
    [expect.stringContaining(`users release --import ${id}`)],
  ]);
  await segmail.imports.undo(id!);
  expect(await standing()).toEqual({ a: 'ok' });
});

test('a file with no consent column says so', async () => {
  const { load } = await importing();
  expect((await load('email,deleted_at\na@example.com,')).warnings).toEqual([
    expect.stringContaining('--map COLUMN=subscribed'),
  ]);
  expect((await load('email,unsubscribed\na@example.com,')).warnings).toEqual([]);
});

test('--assume-verified does not overrule a verification column, unless that is ignored', async () => {
  const { load, standing } = await importing();
  const file = 'email,confirmed_at\na@example.com,';
  expect((await load(file)).warnings.join()).toContain('--map "confirmed_at=ignore"');
  expect(await standing()).toEqual({ a: 'unverified' });
  await load(file, { map: { confirmed_at: 'ignore' } });
  expect(await standing()).toEqual({ a: 'ok' });
});

test('an import that unsubscribes many asks first if it can, and otherwise names the undo', async () => {
  const { segmail, standing } = await importing();
  await segmail.users.import(csvFile(people(20)));
  const leaving = (count) => csvFile(people(count, () => ({ unsubscribed: true })));
  const confirm = (found) => Promise.reject(new Error(JSON.stringify(found)));
  await expect(segmail.users.import(leaving(5), { confirm })).rejects.toThrow('{"leaving":5,"subscribed":20}');
  expect(new Set(Object.values(await standing()))).toEqual(new Set(['ok']));
  expect((await segmail.users.import(leaving(4), { confirm })).warnings).toEqual([]);
  const { id, warnings } = await segmail.users.import(leaving(12));
  expect(warnings).toEqual([expect.stringMatching(new RegExp(`8 of the 16 users.*imports undo ${id}`))]);
});

test('single values can be named, and the flag that is offered lets nobody through who has left', async () => {
  const { load, standing } = await importing();
  const file =
    'email,status\na@example.com,Active\nb@example.com,Night Owl\nc@example.com,Deactivated\nd@example.com,Paused';
  const [warning] = (await load(file)).warnings;
  expect(warning).toMatch(/"Deactivated", "Night Owl", "Paused".*--map "status=subscribed:Night Owl,Paused"/);
  expect(warning).not.toContain('attr.');
  await load(file, { map: { status: 'subscribed:night owl' } });
  await load(file, { map: { status: 'unsubscribed:Paused' } });
  expect(await standing()).toEqual({ a: 'ok', b: 'ok', c: HELD, d: 'unsubscribed' });
});

test('naming the yes of a column that nobody knows holds its other values', async () => {
  const { load, standing } = await importing();
  await load('email,tila\na@example.com,jäsen\nb@example.com,eronnut', { map: { tila: 'subscribed:jäsen' } });
  expect(await standing()).toEqual({ a: 'ok', b: HELD });
});

test('a mapping that overrules a clear no says so, and one that is undone is forgotten', async () => {
  const { segmail, load, standing } = await importing();
  const file = 'email,opt_in,vip\na@example.com,no,0\nb@example.com,yes,1';
  const { id, warnings } = await load(file, { map: { opt_in: 'ignore', vip: 'unsubscribed' } });
  expect(warnings).toEqual([expect.stringContaining('"opt_in" has values that say no')]);
  await segmail.imports.undo(id!);
  await load(file);
  expect(await standing()).toEqual({ a: 'unsubscribed', b: 'ok' });
});

test('an attribute that plainly says no holds a user who is upserted, until it says yes', async () => {
  const { segmail, standing } = await importing();
  const put = (attributes) =>
    segmail.users.upsert({ email: 'a@example.com', email_verified_at: '2026-01-01', attributes });
  await put({ marketing_emails: false, status: 'inactive' });
  expect(await standing()).toEqual({ a: HELD });
  await put({ marketing_emails: true });
  expect(await standing()).toEqual({ a: 'ok' });
});
