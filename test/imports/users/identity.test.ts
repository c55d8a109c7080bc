import { expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { importing } from '../../support/imports.js';
import { ALL, collect, people, readyToSend, served, stoppedClock } from '../../support/installation.js';
import { onEachDatabase, tempFile } from '../../support/services.js';

const file = (...rows) =>
  [
    'external_id,email,unsubscribed',
    ...rows.map((row) => row.replace('@', '@example.com') + (row.split(',').length < 3 ? ',' : '')),
  ].join('\n');

async function identifying(kind) {
  const ready = await importing(kind, { apiKey: 'k'.repeat(32) });
  const url = await served(ready.segmail);
  async function identify(traits, timestamp?) {
    const headers = { authorization: `Bearer ${'k'.repeat(32)}` };
    const answer = await fetch(`${url}/v1/identify`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ userId: '1', traits, timestamp }),
    });
    expect(await answer.json()).toMatchObject({ accepted: 1 });
  }
  await identify({ email: 'ann@example.com', emailVerified: true }, '2026-01-01T00:00:00Z');
  return { ...ready, identify, url };
}

onEachDatabase('who is who', (kind) => {
  test.each([false, true])(
    'an address that passes to a new account keeps its no, as does the old account (reversed: %s)',
    async (reversed) => {
      const { segmail, load, standing } = await importing(kind);
      await load(file('1,office@'));
      await segmail.users.unsubscribe('office@example.com');
      const rows = ['900,office@', ...Array.from({ length: 300 }, (_, index) => `${index + 2},u${index}@`), '1,ann@'];
      expect(await load(file(...(reversed ? rows.reverse() : rows)))).toMatchObject({ created: 301, updated: 1 });
      expect(await standing()).toMatchObject({ ann: 'unsubscribed', office: 'unsubscribed' });
      expect(await segmail.users.show({ external_id: '1' })).toMatchObject({ id: 1, email: 'ann@example.com' });
    },
  );

  test.each([1, 250])('two users swap addresses, %i rows at a time', async (batchRows) => {
    const { segmail, load } = await importing(kind);
    await load(file('1,a@', '2,b@'));
    expect(await load(file('1,b@', '2,a@'), { batchRows })).toMatchObject({ updated: 2, rejected: 0 });
    expect((await segmail.users.show('a@example.com')).id).toBe(2);
  });

  test.each([1, 250])('an id that two people share merges nobody, %i rows at a time', async (batchRows) => {
    const { load, standing } = await importing(kind);
    const { warnings } = await load(file('7,a@', '7,b@'), { batchRows });
    expect([await standing(), warnings]).toEqual([{ a: 'ok', b: 'ok' }, [expect.stringContaining('id in common')]]);
  });

  test("guests' ids, and another shop's numbers, merge nobody across files", async () => {
    const { load, standing } = await importing(kind);
    await load('Customer ID,Email,Name\n0,a@example.com,\n1,b@example.com,Bo Ray');
    await load('Customer ID,Email,Name\n0,c@example.com,\n1,d@example.com,Dee Oak');
    expect(Object.keys(await standing()).sort()).toEqual(['a', 'b', 'c', 'd']);
  });

  test('an id is replaced only on request', async () => {
    const { segmail, load } = await importing(kind);
    await load(file('1,a@'));
    expect((await load(file('2,a@', '3,b@'))).rejections).toMatchObject([
      { reason: expect.stringContaining('--replace-ids') },
    ]);
    await load(file('2,a@'), { replaceIds: true });
    expect(await segmail.users.show('a@example.com')).toMatchObject({ id: 1, external_id: '2' });
  });

  test('a mailbox that moves to another account does not get its campaign again', async () => {
    const { segmail, relay } = await readyToSend(
      kind,
      people(2, (index) => ({ external_id: index })),
    );
    await segmail.campaigns.send('news', 'external_id = "0"');
    const moved = 'external_id,email\n0,deleted-0@example.com\n1,u0@example.com';
    await segmail.users.import(tempFile('a.csv', moved), { assumeVerified: true });
    await segmail.campaigns.send('news', ALL);
    expect(relay.recipients()).toEqual(['u0@example.com']);
  });

  test.each([
    ['1,bob@,true', 'consent_unclear'],
    ['1,,true', 'ok'],
  ])('the no of the rejected row %s is for the user with its id', async (row, bob) => {
    const { load, standing } = await importing(kind);
    await load(file('1,ann@', '2,bob@'));
    expect(await load(file(row))).toMatchObject({
      rejected: 1,
      warnings: expect.arrayContaining([expect.stringContaining('heeded')]),
    });
    expect(await standing()).toEqual({ ann: 'unsubscribed', bob });
  });

  test.each(['file', 'upsert', 'identify'])('an address that changes by %s is not verified', async (way) => {
    const { segmail, load, identify, standing } = await identifying(kind);
    if (way === 'file') await load(file('1,new@'), { assumeVerified: false });
    else if (way === 'upsert') await segmail.users.upsert({ external_id: '1', email: 'new@example.com' });
    else await identify({ email: 'new@example.com' });
    expect(await standing()).toEqual({ new: 'unverified' });
  });

  test('a complaint from a former address stops the mail to the present one', async () => {
    const { segmail, load, standing } = await importing(kind);
    await load(file('1,old@'));
    await load(file('1,new@'));
    await segmail.suppressions.import(tempFile('s.csv', 'email,reason\nold@example.com,complaint'));
    expect(await standing()).toEqual({ new: 'suppressed' });
  });

  test('someone who was erased comes back only by signing up again, and with their no', async () => {
    const clock = stoppedClock('2026-06-01T00:00:00Z');
    const { segmail, load, standing } = await importing(kind, { clock });
    await load(file('1,left@,true', '2,calm@'));
    for (const external_id of ['1', '2']) await segmail.users.erase({ external_id });
    expect((await load(file('1,other@', '2,calm@', '3,u@'))).rejected).toBe(2);
    await load('external_id,email,created_at\n4,left@example.com,2026-07-01\n5,calm@example.com,2026-07-01');
    expect(await standing()).toEqual({ u: 'ok', left: 'unsubscribed', calm: 'ok' });
  });

  test("identify's isSubscribed only holds, until it is true", async () => {
    const { identify, standing } = await identifying(kind);
    await identify({ isSubscribed: false });
    expect(await standing()).toEqual({ ann: 'consent_unclear' });
    await identify({ isSubscribed: true });
    expect(await standing()).toEqual({ ann: 'ok' });
  });

  test('an opt-out that overtakes the first identify is kept for it', async () => {
    const { url, standing } = await identifying(kind);
    const batch = [{ unsubscribed: true }, { email: 'bo@example.com', emailVerified: true }].map((traits) => ({
      type: 'identify',
      userId: '2',
      traits,
    }));
    await fetch(`${url}/v1/batch`, { method: 'POST', body: JSON.stringify({ batch, writeKey: 'k'.repeat(32) }) });
    expect((await standing()).bo).toBe('unsubscribed');
  });

  test('an older identify changes only what no newer one has set, but its no counts', async () => {
    const { segmail, identify } = await identifying(kind);
    await identify({ email: 'new@example.com', is_suspended: true, plan: 'pro' }, '2026-03-01T00:00:00Z');
    await identify(
      { email: 'ann@example.com', emailVerified: true, suspended: false, plan: 'free', seats: 2 },
      '2026-02-01T00:00:00Z',
    );
    const now = {
      email: 'new@example.com',
      email_verified_at: null,
      is_suspended: true,
      attributes: { plan: 'pro', seats: 2 },
    };
    expect(await collect(segmail.segments.users())).toMatchObject([now]);
    await identify({ unsubscribed: false }, '2026-05-01T00:00:00Z');
    await identify({ unsubscribed: true }, '2026-04-01T00:00:00Z');
    expect((await segmail.users.show('new@example.com')).excluded).toBe('unsubscribed');
  });
});

test("a file's bare id is the users' only if it agrees with the stored ids", async () => {
  const { json } = cli();
  const load = (text) => json('users', 'import', tempFile('a.csv', text));
  await load('external_id,email\n1,a@example.com\n2,b@example.com');
  expect((await load('id,email,city\n1,x@example.com,Oslo\n2,y@example.com,Oslo')).created).toBe(2);
  expect(await load('id,email\n1,a@example.com\n2,b2@example.com')).toMatchObject({ created: 0, rejected: 0 });
  expect((await json('users', 'show', '--id', '2')).email).toBe('b2@example.com');
});
