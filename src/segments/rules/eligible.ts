import { sql } from 'drizzle-orm';
import { z } from 'zod';
import type { RuleKind } from '../rule-kind.js';
import { relativeWords, toMillis } from '../values/time.js';

export interface EligibleRule {
  readonly kind: 'eligible';
}

export const eligible: RuleKind<EligibleRule> = {
  schema: z.strictObject({ kind: z.literal('eligible') }),
  parse: () => ({ kind: 'eligible' }),
  text: () => 'eligible',
  words: (_, negated) => (negated ? 'is suspended or unsubscribed' : 'is neither suspended nor unsubscribed'),
  sql: (_, { tables: { users } }) => sql`(not ${users.is_suspended} and ${users.unsubscribed_at} is null)`,
  // Any value counts as an unsubscribe, even one that is no readable date.
  check: (_, user) => !user.is_suspended && (user.unsubscribed_at ?? '') === '',
  observe(_, user, { now, timezone }) {
    const time = toMillis(user.unsubscribed_at, timezone);
    const facts = [user.is_suspended && 'suspended', time !== undefined && `unsubscribed ${relativeWords(time, now)}`];
    return facts.filter(Boolean).join(', and ') || 'not suspended, not unsubscribed';
  },
  references: () => [],
};
