import { expect, test } from 'vitest';
import { Specification } from '../../src/index.js';

test('not, and, xor and or bind in that order', () => {
  const bracketed = 'verified or (eligible xor (engaged and (not verified)))';
  expect(Specification.parse('verified OR eligible xor engaged and not verified').toJSON()).toEqual(
    Specification.parse(bracketed).toJSON(),
  );
});

test.each([
  ['verified and', 12, 'the rule ends'],
  ['verified && eligible', 9, 'and, or, xor, not'],
  ['tier(premium', 12, 'Expected ")"'],
  ['name = "Ann', 7, 'never closed'],
  ['verified and contry = US', 13, 'Did you mean "country"?'],
  ['verifed', 0, 'Did you mean "verified"?'],
  ['activity(activ)', 9, 'Did you mean "active"?'],
  ['created_at > 2026-02-30', 13, 'not a date'],
  ['last_login_at within 7', 21, 'a duration'],
  ['name within 7d', 5, 'does not take "within"'],
  ['attr.seats > 1O', 13, 'Expected a number'],
  ['name = null', 7, 'is not set'],
  ['', 0, 'Expected a rule'],
])('the error in %j points at the spot', (text, position, words) => {
  expect(() => Specification.parse(text)).toThrow(
    expect.objectContaining({ position, message: expect.stringContaining(words) }),
  );
});

test.each([
  ['nested more than 32', `${'not '.repeat(40)}verified`],
  ['nested more than 32', '('.repeat(100_000)],
  ['more than 500 parts', Array(600).fill('verified').join(' or ')],
  ['more than 10000 values', `name in (${Array(10_001).fill('a').join(',')})`],
  ['longer than 1000000', 'x'.repeat(1_000_001)],
])('a rule that is %s is refused', (words, text) => {
  expect(() => Specification.parse(text)).toThrow(words);
});

test('JSON that is circular, or has a key too many, is refused', () => {
  const loop: any = { kind: 'not' };
  loop.rule = loop;
  expect(() => Specification.fromJSON(loop)).toThrow('nested');
  expect(() => Specification.fromJSON({ kind: 'verified', negate: true })).toThrow('negate');
});
