import { z } from 'zod';
import type { RuleKind } from '../rule-kind.js';
import { sinceWords, toMillis } from '../values/time.js';

export interface VerifiedRule {
  readonly kind: 'verified';
}

export const verified: RuleKind<VerifiedRule> = {
  schema: z.strictObject({ kind: z.literal('verified') }),
  parse: () => ({ kind: 'verified' }),
  text: () => 'verified',
  words: (_, negated) => (negated ? 'email is not verified' : 'email is verified'),
  sql: (_, { source }) => source.verified,
  check: (_, user, { timezone }) => toMillis(user.email_verified_at, timezone) !== undefined,
  observe(_, user, { now, timezone }) {
    const time = toMillis(user.email_verified_at, timezone);
    return time === undefined ? 'never verified' : sinceWords('verified', time, now);
  },
  references: () => [{ kind: 'field', name: 'email_verified_at' }],
};
