import { normalizeAddress } from '../../address.js';

export type Field = readonly [name: string, value: string];

// The look-behind gives every run of characters one place to start, which keeps the search linear.
const ADDRESS =
  /(?<![\p{L}\p{M}\p{N}.!#$%&*+/=?^_~'-])[\p{L}\p{M}\p{N}.!#$%&*+/=?^_~'-]{1,128}@[\p{L}\p{M}\p{N}_-]{1,63}(?:\.[\p{L}\p{M}\p{N}_-]{1,63}){1,12}/gu;

/** The `Name: value` lines of a text, unfolded, with their names in lower case. */
export function readFields(text: string): Field[] {
  const fields: [string, string][] = [];
  let open: [string, string] | undefined;
  for (const line of text.split('\n')) {
    const [, name, value = ''] = /^([a-z][\w-]{0,60}) ?:(.*)$/is.exec(line) ?? [];
    if (name) fields.push((open = [name.toLowerCase(), value.trim()]));
    else if (!line.trim() || line.startsWith('--')) open = undefined;
    // Some servers do not indent the further lines of a reply.
    else if (open) open[1] += ` ${line.trim()}`;
  }
  return fields;
}

export function valuesOf(fields: readonly Field[], name: string): string[] {
  return fields.filter((field) => field[0] === name).map((field) => field[1]);
}

export function valueOf(fields: readonly Field[], name: string): string {
  return valuesOf(fields, name)[0] ?? '';
}

export function addressesIn(text: string): string[] {
  return (text.match(ADDRESS) ?? []).flatMap(
    (found) => normalizeAddress(found.replace(/^(?:['.*]+|smtp=)/i, '')) ?? [],
  );
}

export function withoutAddresses(text: string): string {
  return text.replace(ADDRESS, ' ');
}

/** With several addresses in `To`, nothing says which of them a report is about. */
export function soleRecipient(headers: readonly Field[]): string | undefined {
  const addresses = new Set(addressesIn(valueOf(headers, 'to')));
  return addresses.size === 1 ? [...addresses][0] : undefined;
}
