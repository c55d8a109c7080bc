import type { NewUser } from '../db/user-row.js';
import { seedOf } from '../segments/rules/bucket.js';
import { foldEmail } from '../segments/fold.js';
import { DEFAULT_TIER, FIELD_NAMES, hasType, isField, type Field, type UserFields } from '../segments/user.js';
import { suggest } from '../suggest.js';
import {
  invalid,
  isMissing,
  toAttributes,
  toBoolean,
  toDate,
  toEmail,
  toName,
  toTags,
  toText,
  withoutMissing,
  type AttributeChanges,
} from './values.js';

/** A field or attribute that is left out stays as it is, and one that is null is cleared. */
export type UserInput = UserFields & { readonly email: string };

/** A checked `UserInput`. */
export type UserChange = Partial<Pick<NewUser, Field>> & {
  readonly email: string;
  readonly attributes: AttributeChanges;
};

function toFieldValue(field: Field, value: unknown, zone: string): unknown {
  if (field === 'email') return toEmail(value);
  if (field === 'tags') return toTags(value);
  if (field === 'subscription_tier') return isMissing(value) ? DEFAULT_TIER : toName(field, value);
  // An empty cell is no reason to lift a suspension, or to cut the tie to the app's own record.
  if (field === 'is_suspended') return isMissing(value) ? undefined : toBoolean(field, value);
  if (field === 'external_id') return isMissing(value) ? undefined : toName(field, value);
  if (isMissing(value)) return null;
  return hasType(field, 'date') ? toDate(field, value, zone) : toText(field, value) || null;
}

export function toUserChange(input: Readonly<Record<string, unknown>>, zone: string): UserChange {
  const change: Record<string, unknown> = { email: toEmail(input.email) };
  for (const [key, value] of Object.entries(input)) {
    if (key === 'attributes' || key === 'email' || value === undefined) continue;
    if (!isField(key)) throw invalid(`Unknown field "${key}". ${suggest(key, [...FIELD_NAMES, 'attributes'])}`);
    const stored = toFieldValue(key, value, zone);
    if (stored !== undefined) change[key] = stored;
  }
  change.attributes = toAttributes(input.attributes as UserFields['attributes'], zone);
  return change as UserChange;
}

export function blankUser(email: string): NewUser {
  return {
    email,
    external_id: null,
    name: null,
    created_at: null,
    email_verified_at: null,
    is_suspended: false,
    unsubscribed_at: null,
    last_login_at: null,
    subscription_tier: DEFAULT_TIER,
    subscription_expires_at: null,
    country: null,
    region: null,
    timezone: null,
    tags: [],
    attributes: {},
    seed: seedOf(email),
  };
}

/** The user after the change. No change lifts an unsubscribe. */
export function applyChange<U extends NewUser>(user: U, change: UserChange, verifiedAt: Date | undefined): U {
  const next = { ...user, ...change };
  return {
    ...next,
    email: foldEmail(change.email) === foldEmail(user.email) ? user.email : change.email,
    unsubscribed_at: user.unsubscribed_at ?? next.unsubscribed_at,
    email_verified_at: next.email_verified_at ?? (verifiedAt ? (user.email_verified_at ?? verifiedAt) : null),
    attributes: withoutMissing({ ...user.attributes, ...change.attributes }),
  };
}
