import { readFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { cli, ROOT } from '../support/cli.js';
import { ALL, csvFile, daysAgo, NEWS, people, readyToSend } from '../support/installation.js';

test("the report reproduces Hillstrom's experiment", async () => {
  const table = readFileSync(`${ROOT}../shared/data/README.md`, 'utf8').replaceAll(',', '');
  const arms = Object.entries({ men: "men's mail", women: "women's mail", holdout: 'no mail' }).flatMap(
    ([variant, title]) => {
      const [, users, visited] = new RegExp(`\\| ${title} \\| (\\d+) \\| (\\d+)`).exec(table)!;
      return Array.from({ length: Number(users) }, (_, index) => ({ variant, visited: index < Number(visited) }));
    },
  );
  const { segmail, settings, env } = await readyToSend('sqlite', people(arms.length));
  await segmail.campaigns.create({
    ...NEWS,
    variants: [{ name: 'men' }, { name: 'women' }],
    holdout: 33,
    goal: 'visit',
    goal_window: '2w',
  });
  await segmail.campaigns.send('news', ALL, { wait: false });

  // The arms were drawn in 2008, so they are written into the ledger in place of segmail's own draw.
  const db = new Sqlite(settings.db);
  const settle = db.prepare('update deliveries set variant = ?, state = ?, checked_at = ? where id = ?');
  const then = Date.parse(daysAgo(20));
  db.transaction(() =>
    arms.forEach(({ variant }, index) =>
      settle.run(variant, variant === 'holdout' ? 'held_out' : 'sent', then, index + 1),
    ),
  )();
  db.close();
  const visits = arms.flatMap(({ visited }, index) =>
    visited ? [{ email: `u${index}@example.com`, type: 'visit', at: daysAgo(15) }] : [],
  );
  await segmail.events.import(csvFile(visits));

  const { comparisons } = await cli(env).json('campaign', 'report', 'news');
  expect(comparisons.find(({ arm }) => arm === 'men')).toMatchObject({
    base: 'holdout',
    lift: expect.closeTo(7.66),
    interval: [expect.closeTo(7.0, 1), expect.closeTo(8.3, 1)],
    verdict: 'better',
  });
});
