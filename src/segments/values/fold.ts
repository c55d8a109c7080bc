// SQLite lowers only ASCII and PostgreSQL lowers by locale, so no database is ever asked to ignore case.
// Text is folded here, once when it is stored and once when a rule is read, and then compared byte for byte.

const PRINTABLE_ASCII = /^[ -~]*$/;

/** The form in which text is compared: `Straße`, `STRASSE` and `strasse` are equal, as are `İ`, `I`, `ı` and `i`. */
export function fold(text: string): string {
  if (PRINTABLE_ASCII.test(text)) return text.toLowerCase();
  return foldEmail(text).toUpperCase().toLowerCase().replaceAll('ς', 'σ').replaceAll('i\u0307', 'i').normalize('NFC');
}

/** An address's identity. It is only lowered, because `straße.de` and `strasse.de` are different domains. */
export function foldEmail(email: string): string {
  if (PRINTABLE_ASCII.test(email)) return email.toLowerCase();
  return email.toWellFormed().toLowerCase().replaceAll('ς', 'σ').normalize('NFC');
}

export const LIST_SEPARATOR = '\n';

export function foldItem(item: string): string {
  return fold(item).replaceAll(LIST_SEPARATOR, ' ');
}

/** A list as one text with a separator around every item, so that membership is a substring search. */
export function foldList(items: readonly string[]): string | undefined {
  const folded = items.filter((item) => item !== '').map(foldItem);
  return folded.length === 0 ? undefined : LIST_SEPARATOR + folded.join(LIST_SEPARATOR) + LIST_SEPARATOR;
}

/** The one spelling of an attribute or property name: `Total Spent`, `totalSpent` and `total.spent` are `total_spent`. */
export function foldName(name: string): string {
  if (/^[a-z0-9]+(?:_[a-z0-9]+)*$/.test(name)) return name;
  return foldEmail(name.replace(/(\p{Ll})(\p{Lu})/gu, '$1_$2'))
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, '_')
    .replace(/^_|_$/g, '');
}

/** Orders text by code point, as both databases order UTF-8. JavaScript's `<` orders by UTF-16 unit instead. */
export function compareText(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
