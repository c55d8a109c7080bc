import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { ALL, collect, csvFile, daysAgo, open, people, readyToSend, withUsers } from '../support/installation.js';
import { emptyDatabase, onEachDatabase, tempFile, until } from '../support/services.js';

const ANN = {
  email: 'Ann@Example.com',
  external_id: '1',
  name: 'Ann',
  country: 'US',
  email_verified_at: '2020-01-01',
  plan: 'pro',
};

onEachDatabase('an import', (kind) => {
  test('changes nothing the second time, leaves absent columns alone, and never lifts an unsubscribe', async () => {
    const rows = [
      { ...ANN, unsubscribed_at: '' },
      { email: 'ann@example.com', name: '', plan: 'team' },
    ];
    const { users, segments } = await withUsers(kind, rows);
    await users.unsubscribe('ANN@example.com');
    expect(await users.import(csvFile(rows))).toMatchObject({ created: 0, updated: 0, unchanged: 2 });
    expect((await users.import(csvFile([{ email: 'ann@example.com', country: 'DE' }]))).updated).toBe(1);
    expect(await collect(segments.users())).toMatchObject([
      { email: 'Ann@Example.com', name: 'Ann', country: 'DE', attributes: { plan: 'team' }, excluded: 'unsubscribed' },
    ]);
  });

  test('keeps history and consent when an address changes under one external id, even against an old list', async () => {
    const { users, events, segments } = await withUsers(kind, [ANN]);
    await events.record({ email: ANN.email, type: 'order' });
    await users.unsubscribe(ANN.email);
    await users.import(csvFile([{ ...ANN, email: 'ann@new.example' }]));
    await users.import(csvFile([{ email: ANN.email }]), { assumeVerified: true });
    await events.import(csvFile([{ email: ANN.email, type: 'order', at: daysAgo(1) }]));
    expect(await collect(segments.users())).toMatchObject([{ email: 'ann@new.example', excluded: 'unsubscribed' }]);
    expect((await segments.count('count(order) = 2')).matched).toBe(1);
  });

  test('gives an address that one user leaves to the next, and rejects a row that mixes up two users', async () => {
    const { users } = await withUsers(kind, [ANN, { email: 'bo@example.com', external_id: '2' }]);
    await users.unsubscribe(ANN.email);
    const rows = [
      { email: ANN.email, external_id: '3' },
      { email: 'ann@new.example', external_id: '1' },
      { email: 'bo@example.com', external_id: '3' },
    ];
    expect(await users.import(csvFile(rows))).toMatchObject({
      created: 1,
      updated: 1,
      rejections: [{ line: 4, reason: expect.stringContaining('two different users') }],
    });
    expect(await users.show('ann@new.example')).toMatchObject({ external_id: '1', excluded: 'unsubscribed' });
    await expect(users.set('bo@example.com', { external_id: '1' })).rejects.toThrow('another user');
  });

  test('counts identical events within a file, and nothing when it is run again after being cut off', async () => {
    const { events, segments } = await withUsers(kind, [ANN]);
    const file = csvFile(Array(12_000).fill({ email: ANN.email, type: 'order', at: '2026-01-01' }));
    let batches = 0;
    const onProgress = ({ task }) => {
      if (!task.startsWith('Storing')) return;
      if (batches++ > 0) throw new Error('cut off');
      // An import commits once a second.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_100);
    };
    await expect(events.import(file, { onProgress })).rejects.toThrow('cut off');
    const { created, unchanged } = await events.import(file);
    expect([created + unchanged, unchanged > 0, (await events.import(file)).created]).toEqual([12_000, true, 0]);
    expect((await segments.count('count(order) = 12000')).matched).toBe(1);
  });

  test('leaves a running send its turns at the database', async () => {
    const { segmail, env, relay } = await readyToSend(kind, people(5000), undefined, { rate: '100/s' });
    await segmail.campaigns.send('news', ALL, { wait: false });
    await cli(env).worker();
    await until(() => relay.mails.length > 0);
    const arrivals = new Set();
    await segmail.users.import(csvFile(people(20_000, () => ({ name: 'x'.repeat(50) }))), {
      onProgress: ({ task }) => task.startsWith('Importing') && arrivals.add(relay.mails.length),
    });
    expect(arrivals.size).toBeGreaterThan(4);
  });

  test.each(['csv', 'jsonl', 'json'] as const)('of an export as %s gives the same users', async (format) => {
    const source = open({ db: await emptyDatabase(kind), timezone: 'Asia/Tokyo' });
    await source.users.upsert([
      {
        email: '+a@example.com',
        external_id: '007',
        name: '=SUM(A1)',
        created_at: '2026-03-08',
        tags: ['x,y', '-z'],
        unsubscribed_types: ['promo'],
        attributes: { n: -1.5, zip: '01234', ok: true, list: ['a', 1], name: 'NULL', when: '2026-01-02' },
      },
      {
        email: 'b@blocked.example',
        name: '\'@x;\n"y"',
        email_verified_at: 0,
        unsubscribed_at: 5,
        is_suspended: true,
        attributes: { status: 'unsubscribed' },
      },
      { email: 'c@blocked.example', email_verified_at: 0 },
    ]);
    await source.suppressions.add('@blocked.example');
    const text = (await collect(source.users.export({}, { format }))).join('');
    if (format === 'csv') expect(text).toContain("'+a@example.com,007,'=SUM(A1)");
    const target = open({ db: await emptyDatabase(kind) });
    await target.users.import(tempFile('users', text));
    expect(await collect(target.segments.users())).toEqual(await collect(source.segments.users()));
    expect((await source.users.import(tempFile('users', text))).unchanged).toBe(3);
  });
});

test('bad rows go to a rejects file with line and reason, the rest load, and a dry run writes nothing', async () => {
  const { json, cwd } = cli();
  const file = tempFile(
    'list.csv',
    'E-mail,name,created_at\na@example.com,"two\nlines",\nnobody,,\nb@example.com,,soon\nc@example.com\n',
  );
  const { files } = await json('users', 'import', file, '--dry-run');
  expect(files[0].columns[0]).toEqual({ column: 'E-mail', storedAs: 'email', type: 'text', note: null });
  expect(readdirSync(cwd)).toEqual([]);
  expect(await json('users', 'import', file)).toMatchObject({
    created: 1,
    rejected: 3,
    rejectsFile: 'list.rejects.csv',
  });
  expect(readFileSync(join(cwd, 'list.rejects.csv'), 'utf8')).toMatch(
    /,4,.*not an email address.*\n.*,5,.*not a date.*\n.*,6,.*it has 1 cell/,
  );
});
