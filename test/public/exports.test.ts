import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli, ROOT } from '../support/cli.js';
import { emails } from '../support/installation.js';

const DATA = `${ROOT}../shared/data/exports`;

// Who may be mailed, read straight off each file's lines.
const SENDABLE = {
  'beehiiv-members.csv': (cells) => cells[3] === 'active' && cells[11] === '',
  'mailchimp-cleaned.csv': () => false,
  'mailchimp-subscribed.csv': () => true,
  'mailchimp-unsubscribed.csv': () => false,
  'shopify-legacy-customers.csv': (cells) => cells[13] === 'true',
  'substack-paid.csv': (cells) => cells[2] !== 'true',
  'substack-signups.csv': (cells) => cells[3] === 'false',
};

test.each(readdirSync(DATA).filter((name) => name.endsWith('.csv')))(
  '%s imports with the right people sendable, and again with no change',
  async (name) => {
    const rows = readFileSync(`${DATA}/${name}`, 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));
    const expected = rows.filter(SENDABLE[name]).map((cells) => cells.find((cell) => cell.includes('@')));
    const { json } = cli();
    const command = [
      'users',
      'import',
      `${DATA}/${name}`,
      ...(name.startsWith('mailchimp') ? [] : ['--assume-verified']),
    ];
    expect((await json(...command)).rejected).toBe(0);
    expect(emails(await json('users', 'export', '--sendable'))).toEqual(expected.sort());
    expect(await json(...command)).toMatchObject({ created: 0, updated: 0 });
  },
);
