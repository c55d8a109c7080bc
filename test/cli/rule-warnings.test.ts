import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { people, readyToSend } from '../support/installation.js';

const WHERE = ['--where', 'count(purchse) = 0'];
const WARNING = /purchse.*Did you mean "purchase"\?/g;

async function withPurchase() {
  const { segmail, env } = await readyToSend('sqlite', people(2));
  await segmail.events.record({ email: 'u0@example.com', type: 'purchase', at: '2024-01-01' });
  return cli(env);
}

test.each([[[]], [['--format', 'jsonl']], [['--json']]])(
  'users export %j warns of a mistyped event beside the data, and not in it',
  async (flags) => {
    const { run } = await withPurchase();
    const { code, stdout, stderr } = await run('users', 'export', ...WHERE, ...flags);
    expect([code, stderr.match(WARNING)?.length]).toEqual([0, 1]);
    expect(await run('users', 'export', ...flags)).toEqual({ code, stdout, stderr: '' });
  },
);

test.each([
  'segment count',
  'segment preview',
  'segment analyze',
  'segment sql',
  'segment explain u0@example.com',
  'segment save buyers',
  'users release --dry-run',
  'campaign check news',
  'campaign send news --dry-run',
  'campaign send news --yes',
  'campaign send news --yes --every 1d',
])('%s warns of a mistyped event', async (command) => {
  const { run } = await withPurchase();
  expect((await run(...command.split(' '), ...WHERE)).stderr).toMatch(WARNING);
});
