// One user as they were at any earlier moment, as far as that is on record.
import type { Past } from '../../db/sequences/pasts.js';
import { checkRule, ruleLabel, type Leaf, type Rule } from '../../segments/rule.js';
import { partsOf } from '../../segments/tree.js';
import type { UserFacts } from '../../segments/user.js';

// An import notes its time before its first reading of a file, and is recorded after it.
const FIRST_READING_MS = 600_000;

/**
 * Whether a time of verifying or unsubscribing says since when that is so. Where a file or a copied table has only a
 * yes or a no, the time is that of the import, and a list that came in today would seem to have had no users before.
 */
export function datedTimes(imports: readonly number[], isCopy: boolean, now: number): (time: number) => boolean {
  return (time) => !isCopy && time <= now && !imports.some((at) => time <= at && time >= at - FIRST_READING_MS);
}

export class PastUser {
  /** Since when their address is verified. Infinity if it is not. */
  readonly verifiedFrom: number;
  /** Since when they are unsubscribed. Infinity if they are not. */
  readonly unsubscribedFrom: number;
  private readonly present: UserFacts;

  constructor(
    readonly past: Past,
    readonly timezone: string,
    isDated: (time: number) => boolean,
  ) {
    const { user, blocked, events, history } = past;
    const from = (time: Date | null): number => (time && isDated(+time) ? +time : 0);
    this.verifiedFrom = blocked.has('unverified') ? Infinity : from(user.email_verified_at);
    this.unsubscribedFrom = blocked.has('unsubscribed') ? from(user.unsubscribed_at) : Infinity;
    this.present = { ...user, events, history };
  }

  private factsAt(time: number): UserFacts {
    const { email_verified_at, unsubscribed_at } = this.present;
    const [verified, unsubscribed] = [
      time >= this.verifiedFrom ? email_verified_at : null,
      time >= this.unsubscribedFrom ? unsubscribed_at : null,
    ];
    return verified === email_verified_at && unsubscribed === unsubscribed_at
      ? this.present
      : { ...this.present, email_verified_at: verified, unsubscribed_at: unsubscribed };
  }

  matches(rule: Rule, time: number): boolean {
    return checkRule(rule, this.factsAt(time), { now: time, timezone: this.timezone });
  }

  /** The first part of the rule that does not hold, as text. */
  failing(rule: Rule | undefined, time: number): string | undefined {
    const part = rule && partsOf<Leaf>('and', rule).find((each) => !this.matches(each, time));
    return part && ruleLabel(part);
  }

  /** Why they may not be in a sequence that has this `where`. */
  barred(where: Rule | undefined, time: number): string | undefined {
    return time >= this.unsubscribedFrom ? 'unsubscribed' : this.failing(where, time);
  }
}
