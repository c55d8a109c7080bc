// Faults that random sequences have found, each cut down to the steps that show it.
import { expect, test } from 'vitest';
import type { Action } from './actions.js';
import { openDrivers } from './driver.js';
import { play } from './runner.js';

const [ANN, BOB] = ['ann@example.com', 'bob@example.com'];

/** Plays the actions in both orders of rows and at every batch size, and gives those who may be mailed in the end. */
async function sendableAfter(...actions: Action[]) {
  const drivers = await openDrivers();
  for (const seed of [0, 1, 5]) await play(drivers, (_, past) => actions[past.length], { seed });
  const { users } = await drivers[0].segmail.segments.preview({});
  return users.filter(({ excluded }) => excluded === null).map(({ email }) => email);
}

test('a row that calls an address unconfirmed wins over one that calls it verified', async () => {
  const rows = [false, true].map((verified) => ({ id: '1', email: ANN, verified }));
  expect(await sendableAfter({ type: 'import', rows })).toEqual([]);
});

test('a rejected row does not take the verification of the user who has its address', async () => {
  const rows = [true, false].map((verified, index) => ({ id: `${index + 1}`, email: ANN, verified }));
  expect(await sendableAfter({ type: 'import', rows })).toEqual([ANN]);
});

test('an empty date of verification counts, although a row with a former address comes before it', async () => {
  const sendable = await sendableAfter(
    { type: 'upsert', row: { id: '1', email: ANN } },
    { type: 'upsert', row: { id: '1', email: BOB, verified: true } },
    { type: 'import', dated: true, rows: [ANN, BOB].map((email) => ({ email, verified: email === ANN })) },
  );
  expect(sendable).toEqual([]);
});

const inApp = { id: '1', email: ANN, verified: true, suspended: false, optIn: 'yes' } as const;
const suspend: Action = { type: 'sync', table: 'accounts', rows: [{ ...inApp, suspended: true }] };

test("neither another table nor a file lifts a synced table's suspension", async () => {
  const file: Action = { type: 'import', rows: [inApp] };
  expect(await sendableAfter(suspend, { type: 'sync', table: 'members', rows: [inApp] }, file)).toEqual([]);
});

test('a synced table lifts its own suspension', async () => {
  expect(await sendableAfter(suspend, { type: 'sync', table: 'accounts', rows: [inApp] })).toEqual([ANN]);
});

test('a no that comes with a new address outlasts the undoing of an earlier no', async () => {
  const [first, second] = [ANN, BOB].map((email): Action => ({
    type: 'import',
    rows: [{ id: '1', email, verified: true, unsubscribed: true }],
  }));
  expect(await sendableAfter(first, second, { type: 'undo', step: 0 })).toEqual([]);
});

test('a link binds the mailbox that it was sent to, although a later owner of that was erased', async () => {
  const sendable = await sendableAfter(
    { type: 'upsert', row: { id: '1', email: ANN, verified: true } },
    { type: 'send', campaign: 'spring' },
    { type: 'upsert', row: { id: '1', email: BOB } },
    { type: 'upsert', row: { id: '2', email: ANN } },
    { type: 'erase', email: ANN },
    { type: 'link', campaign: 'spring', email: ANN },
    { type: 'upsert', row: { id: '3', email: ANN, verified: true, justSignedUp: true } },
  );
  expect(sendable).toEqual([]);
});

test("an erased person's link binds their mailbox, whether or not another user has it yet", async () => {
  const sendable = await sendableAfter(
    { type: 'upsert', row: { id: '1', email: ANN, verified: true } },
    { type: 'send', campaign: 'spring' },
    { type: 'upsert', row: { id: '1', email: BOB, verified: true } },
    { type: 'send', campaign: 'summer' },
    { type: 'upsert', row: { id: '2', email: ANN, verified: true } },
    { type: 'erase', email: BOB },
    { type: 'link', campaign: 'spring', email: ANN },
    { type: 'link', campaign: 'summer', email: BOB },
    { type: 'upsert', row: { id: '3', email: BOB, verified: true, justSignedUp: true } },
  );
  expect(sendable).toEqual([]);
});
