const CONSENTING = 'verified and eligible';

/** The segments that every installation has, in the text syntax. */
export const BUILT_IN_SEGMENTS: ReadonlyMap<string, string> = new Map([
  ['all', CONSENTING],
  ['active', `${CONSENTING} and activity(active)`],
  ['inactive', `${CONSENTING} and activity(inactive)`],
  ['dormant', `${CONSENTING} and activity(dormant)`],
  ['premium', `${CONSENTING} and tier(premium)`],
  ['engaged', `${CONSENTING} and last_login_at within 7d and engaged(3, 30d)`],
  ['winback', `${CONSENTING} and activity(inactive) and not received(winback, 30d)`],
]);
