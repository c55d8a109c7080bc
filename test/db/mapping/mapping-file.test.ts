import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { ALL } from '../../support/installation.js';
import { mappedApp, MAPPING } from '../../support/mapped-app.js';
import { onEachDatabase } from '../../support/services.js';

async function countWith(kind, mapping) {
  return (await mappedApp(kind, 2, undefined, { mapping })).segmail.segments.count(ALL);
}

test.each([
  ['  name: name', '  nmae: name', ':8 (users.nmae): unknown key. Did you mean "name"?'],
  ['  subscribed: marketing_ok\n', '', ':1 (users): "subscribed" is missing'],
  ['  name: name', '  name: "first" || last', ':8: '],
  ['  name: name', '  name:', ':8 (users.name): expected SQL'],
  ['  name: name', '  id: id', ':8: Map keys must be unique'],
  ['seats: seats', 'api_token: seats', ':10 (users.attributes.api_token): this is named like a password'],
  ['at: placed_at', 'at: { sql: placed_at, as: days }', ':15 (events.order.at): "as" is seconds or milliseconds'],
  ['events:', 'timezone: Mars\nevents:', ':11 (timezone): "Mars" is not a zone'],
])('a mapping with %j as %j is refused with its line', async (right, wrong, message) => {
  await expect(countWith('sqlite', MAPPING.replace(right, wrong))).rejects.toThrow(message);
});

onEachDatabase('a mapping', (kind) => {
  test.each([
    ['from: users', 'from: user_list', ':2 (users.from)'],
    ['name: name', 'name: nmae', ':8 (users.name)'],
    ['name: name', 'name: max(name)', ':8 (users.name)'],
    ['total: total', 'total: total); delete from users; select (1', ':16 (events.order.properties.total)'],
  ])('with %j as %j is refused with its line', async (right, wrong, place) => {
    await expect(countWith(kind, MAPPING.replace(right, wrong))).rejects.toThrow(`${place}: the app's database says`);
  });

  test('may have a SELECT for its table, comments in its SQL, and the line ends of Windows', async () => {
    const mapping = MAPPING.replace('from: users', 'from: select * from users where id > 1; ').replace(
      'name: name',
      'name: name -- all of it',
    );
    expect((await countWith(kind, `\uFEFF${mapping.replaceAll('\n', '\r\n')}`)).sendable).toBe(1);
  });

  test('that leaves out a field is named when a rule reads it', async () => {
    const { segmail } = await mappedApp(kind, 1);
    expect((await segmail.segments.count('activity(dormant)')).warnings).toEqual([
      expect.stringContaining('last_login_at'),
    ]);
    await expect(segmail.segments.count('attr.seets > 1')).rejects.toThrow('Did you mean "seats"?');
  });
});

test('an app on PostgreSQL does not leave a segmail.db behind unnoticed', async () => {
  const { run, cwd } = cli({ SEGMAIL_APP_DB: 'postgres://nobody:hunter2@127.0.0.1:9/app' });
  writeFileSync(join(cwd, 'segmail.db'), '');
  const { code, stderr } = await run('segment', 'count', 'all');
  expect([code, stderr]).toEqual([expect.toSatisfy((exit) => exit > 0), expect.stringContaining('segmail db copy')]);
  expect(stderr).not.toContain('hunter2');
});

test('a command that lacks SEGMAIL_APP_DB beside a mapping starts no database of its own', async () => {
  const { run, cwd } = cli();
  writeFileSync(join(cwd, 'segmail.yaml'), MAPPING);
  expect((await run('suppressions', 'add', 'a@example.com')).stderr).toContain('SEGMAIL_APP_DB is not set');
  expect(readdirSync(cwd)).toEqual(['segmail.yaml']);
});
