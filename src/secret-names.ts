import { foldName } from './segments/values/fold.js';

const SECRET =
  /(?:^|_)(?:password|passwd|pwd|passhash|secret|token|salt|otp|totp|api_?key|private_key|recovery_codes|activation_key|user_pass)(?:_|$)|password/;

/** Whether a column or a key is named like a password, a token or a key. */
export function isSecret(title: string): boolean {
  const name = foldName(title);
  return SECRET.test(name) && !name.endsWith('_at');
}
