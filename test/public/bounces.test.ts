import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { readMails } from '../../src/feedback/bounces/mailboxes.js';
import { readBounce } from '../../src/feedback/bounces/read-bounce.js';
import { ROOT } from '../support/cli.js';

const DATA = `${ROOT}../shared/data/bounces`;

const mails = readFileSync(`${DATA}/expected.csv`, 'utf8')
  .trim()
  .split(/\r?\n/)
  .slice(1)
  .map((line) => line.split(','))
  .map(([file, kind, reason, standard]) => ({ file, kind, reason, standard: standard === 'yes' }));
const standard = mails.filter((mail) => mail.standard);
const found = new Map<string, string>();

beforeAll(async () => {
  for await (const { file, raw } of readMails(`${DATA}/mail`)) {
    found.set(basename(file), (await readBounce(raw))[0]?.kind ?? 'none');
  }
});

function shareCalled(kind: string, group: typeof mails): number {
  return group.filter(({ file }) => found.get(file) === kind).length / group.length;
}

test('every mail in the folder is read without a crash', () => {
  expect([...found.keys()].sort()).toEqual(mails.map(({ file }) => file).sort());
});

test('at least 85% of the hard bounces among standard reports are found', () => {
  const hard = standard.filter(({ kind }) => kind === 'hard');
  expect(shareCalled('hard', hard)).toBeGreaterThanOrEqual(0.85);
});

test('all complaints among standard reports are found', () => {
  const complaints = standard.filter(({ kind }) => kind === 'complaint');
  expect(shareCalled('complaint', complaints)).toBe(1);
});

test('at most 3% of the other standard reports are called hard', () => {
  // A filter that answers "user unknown" cannot be told from an unknown user.
  const rest = standard.filter(({ kind, reason }) => kind !== 'hard' && kind !== 'complaint' && reason !== 'filtered');
  expect(shareCalled('hard', rest)).toBeLessThanOrEqual(0.03);
});

test('of all mails, at least 87% of the hard bounces are found and at most 1.5% of the others are called hard', () => {
  const hard = mails.filter(({ kind }) => kind === 'hard');
  const rest = mails.filter(({ kind, reason }) => kind !== 'hard' && reason !== 'filtered');
  expect(shareCalled('hard', hard)).toBeGreaterThanOrEqual(0.87);
  expect(shareCalled('hard', rest)).toBeLessThanOrEqual(0.015);
});
