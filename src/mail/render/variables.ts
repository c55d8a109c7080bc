import type { UserFields } from '../../segments/user.js';
import { FIELD_NAMES } from '../../segments/user.js';

/** What `user` is in a template: the fields, each attribute by its name, and the two halves of the name. */
export function userVariables(user: UserFields): Record<string, unknown> {
  const [first, ...rest] = user.name?.split(/\s+/) ?? [];
  const variables: Record<string, unknown> = {
    first_name: first ?? null,
    last_name: rest.join(' ') || null,
    ...user.attributes,
    attr: user.attributes,
    attributes: user.attributes,
  };
  for (const field of FIELD_NAMES) variables[field] = user[field];
  return variables;
}
