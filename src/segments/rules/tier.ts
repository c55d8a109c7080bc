import { sql } from 'drizzle-orm';
import { z } from 'zod';
import { dateWithinSql } from '../conditions/comparison.js';
import { textSchema } from '../conditions/condition.js';
import { fieldOperandSql } from '../conditions/operands.js';
import type { RuleKind } from '../rule-kind.js';
import { nameText } from '../syntax/scanner.js';
import { DEFAULT_TIER, tierOf } from '../user.js';
import { fold } from '../values/fold.js';
import { spellingsOf } from '../values/items.js';
import { relativeWords, toMillis } from '../values/time.js';

export interface TierRule {
  readonly kind: 'tier';
  readonly tiers: readonly string[];
  /** Whether a paid subscription must expire after now. */
  readonly requireActive: boolean;
}

function readsExpiry({ tiers, requireActive }: TierRule): boolean {
  return requireActive && tiers.some((name) => fold(name) !== DEFAULT_TIER);
}

export const tier: RuleKind<TierRule> = {
  schema: z.strictObject({
    kind: z.literal('tier'),
    tiers: z.array(textSchema).min(1, 'name at least one tier'),
    requireActive: z.boolean().default(true),
  }),
  parse(scanner) {
    let requireActive = true;
    const tiers = scanner.bracketed(() =>
      scanner.list(() => {
        if (scanner.accept('require_active = false')) requireActive = false;
        else if (!scanner.accept('require_active = true')) return [scanner.literal('a tier').text];
        return [];
      }),
    );
    return { kind: 'tier', tiers: tiers.flat(), requireActive };
  },
  text: ({ tiers, requireActive }) =>
    `tier(${tiers.map(nameText).join(', ')}${requireActive ? '' : ', require_active = false'})`,
  words: (rule, negated) =>
    `is ${negated ? 'not ' : ''}on the ${rule.tiers.join(' or ')} tier${readsExpiry(rule) ? ' and paid up' : ''}`,
  sql(rule, context) {
    const name = fieldOperandSql('subscription_tier', context).value('text');
    const listed = sql`${name} in ${rule.tiers.flatMap(spellingsOf).map(fold)}`;
    if (!readsExpiry(rule)) return sql`(${listed})`;
    const paidUp = dateWithinSql(
      fieldOperandSql('subscription_expires_at', context),
      context.now + 1,
      undefined,
      context,
    );
    return sql`(${listed} and (${paidUp} or ${name} = ${DEFAULT_TIER}))`;
  },
  check({ tiers, requireActive }, user, { now, timezone }) {
    const name = fold(tierOf(user));
    const paidUp = (toMillis(user.subscription_expires_at, timezone) ?? -Infinity) > now;
    return tiers.flatMap(spellingsOf).map(fold).includes(name) && (!requireActive || name === DEFAULT_TIER || paidUp);
  },
  observe(rule, user, { now, timezone }) {
    const expiry = toMillis(user.subscription_expires_at, timezone);
    if (!readsExpiry(rule) || fold(tierOf(user)) === DEFAULT_TIER) return `on ${tierOf(user)}`;
    if (expiry === undefined) return `on ${tierOf(user)} with no expiry date; needs one in the future`;
    return `on ${tierOf(user)}, ${expiry > now ? 'expires' : 'expired'} ${relativeWords(expiry, now)}`;
  },
  references: (rule) => [
    ...rule.tiers.map((name) => ({ kind: 'tier', name }) as const),
    { kind: 'field', name: 'subscription_tier' },
    ...(readsExpiry(rule) ? [{ kind: 'field', name: 'subscription_expires_at' } as const] : []),
  ],
};
