import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { segmentFileJsonSchema } from '../../src/targeting/saved/segment-file.js';
import { NEWS, people, readyToSend, withUsers } from '../support/installation.js';
import { onEachDatabase, tempFile, tempFolder } from '../support/services.js';

const USERS = people(10, (n) => ({ n }));
const saved = async (segments) => (await segments.list()).filter(({ builtIn }) => !builtIn);

onEachDatabase('a saved segment', (kind) => {
  test('can be named in rules, but not in a cycle, and cannot be deleted while it is in use', async () => {
    const { segments, campaigns } = await withUsers(kind, USERS);
    await segments.save('Low', 'attr.n < 5');
    await segments.save('high', 'not segment(low) and segment(all)');
    expect((await segments.count({ segment: 'HIGH' })).matched).toBe(5);
    await expect(segments.save('low', 'segment(high)')).rejects.toThrow('cycle: high → low → high');
    await expect(segments.save('x', 'segment(hihg)')).rejects.toThrow('Did you mean "high"?');
    await expect(segments.save('winback', 'verified')).rejects.toThrow('built-in');
    await expect(segments.delete('low')).rejects.toThrow('in use by segment high');
    await campaigns.create({ ...NEWS, where: 'segment(high)' });
    await expect(segments.delete('high')).rejects.toThrow('in use by campaign news');
    await campaigns.create(NEWS);
    await segments.delete('high');
    expect(await saved(segments)).toMatchObject([{ name: 'low', matched: 5 }]);
  });

  test('that is edited does not change a send under way', async () => {
    const { segmail, relay } = await readyToSend(kind, USERS);
    await segmail.segments.save('some', 'attr.n < 3');
    await segmail.campaigns.send('news', 'not segment(some)', { wait: false });
    await segmail.segments.save('some', 'attr.n < 9');
    await segmail.runWorker({ untilIdle: true });
    expect(relay.mails).toHaveLength(7);
  });

  test('has a cached size that only the list reads', async () => {
    const { segments, users } = await withUsers(kind, USERS);
    await segments.save('low', 'attr.n < 5');
    await users.unsubscribe('u0@example.com');
    expect((await saved(segments))[0].sendable).toBe(5);
    expect((await segments.count({ segment: 'low' })).sendable).toBe(4);
    expect((await segments.list({ refresh: true })).at(-1)).toMatchObject({ sendable: 4, countedAt: expect.any(Date) });
  });

  test('is applied from files all or nothing, and a dry run counts who moves', async () => {
    const { segments } = await withUsers(kind, USERS);
    await segments.save('low', 'attr.n < 5');
    await segments.save('high', 'not segment(low)');
    await segments.save('old', 'attr.n = 1');
    const folder = tempFolder();
    writeFileSync(join(folder, 'low.yaml'), 'rule: attr.n between 2 and 7\n');
    writeFileSync(
      join(folder, 'more.json'),
      JSON.stringify({ segments: [{ name: 'both', rule: { kind: 'segment', name: 'low' } }] }),
    );
    const before = await saved(segments);

    expect((await segments.apply(folder, { dryRun: true })).changes).toMatchObject([
      { name: 'low', action: 'updated', added: 3, removed: 2 },
      { name: 'both', action: 'created', added: 6, removed: 0 },
      { name: 'high', action: 'affected', added: 2, removed: 3 },
    ]);
    writeFileSync(join(folder, 'z.yml'), 'rule: attr.m = 1');
    await expect(segments.apply(folder)).rejects.toThrow('Unknown attribute "m"');
    expect(await saved(segments)).toEqual(before);

    writeFileSync(join(folder, 'z.yml'), 'name: high\nrule: not segment(low)');
    await segments.apply(folder, { prune: true });
    expect((await saved(segments)).map(({ name, matched }) => [name, matched])).toEqual([
      ['both', null],
      ['high', null],
      ['low', null],
    ]);
    expect((await segments.apply(folder)).changes.map(({ action }) => action)).toEqual([
      'unchanged',
      'unchanged',
      'unchanged',
    ]);
  });
});

test.each([
  ['rule: verified\nwher: x', 'wher'],
  ['rule: verified\nrule: eligible', 'unique'],
  ['- rule: verified\n- rule: eligible', 'needs a name'],
  ['rule: verified and', 'the rule ends'],
  ['', 'holds no segment'],
])('the segment file %j is refused', async (text, words) => {
  await expect((await withUsers('sqlite', USERS)).segments.apply(tempFile('a.yaml', text))).rejects.toThrow(words);
});

test('segments that double at each level are refused quickly', async () => {
  const levels = Array.from({ length: 40 }, (_, n) => ({
    name: `s${n}`,
    rule: n ? `segment(s${n - 1}) or segment(s${n - 1})` : 'verified',
  }));
  const file = tempFile('a.json', JSON.stringify(levels.reverse()));
  await expect((await withUsers('sqlite', USERS)).segments.apply(file)).rejects.toThrow('more than 500 parts');
});

test('the JSON Schema that is shipped is the one that files are read by (vitest -u rewrites it)', async () => {
  await expect(`${JSON.stringify(segmentFileJsonSchema())}\n`).toMatchFileSnapshot('../../segments.schema.json');
});
