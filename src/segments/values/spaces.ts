// Web pages and spreadsheets leave characters in text that nobody can see, and so nobody would type into a rule.

const SPACES = /[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]/g;
const NO_WIDTH = /[\u00ad\u180e\u200b\u2060\ufeff]/g;
// Joiners and direction marks are part of the spelling from Hebrew on, and of emoji. Among Latin letters they are not.
const MARKS = /[\u200c-\u200f\u202a-\u202e\u2066-\u2069]+/g;
const JOINERS = /^[\u200c\u200d]+$/;
const ODD = /[\u00a0\u00ad\u1680\u180e\u2000-\u200f\u202a-\u202f\u205f\u2060\u2066-\u2069\u3000\ufeff]/;
const HEBREW = 0x590;

function keptIfNeeded(marks: string, index: number, text: string): string {
  const [before, after] = [text.charCodeAt(index - 1), text.charCodeAt(index + marks.length)];
  if (JOINERS.test(marks)) return before >= HEBREW ? marks : '';
  return Math.max(before, after) >= HEBREW ? marks : '';
}

/** The text with every kind of space as a plain one, and without characters that have no width and no meaning. */
export function withPlainSpaces(text: string): string {
  return ODD.test(text) ? text.replace(SPACES, ' ').replace(NO_WIDTH, '').replace(MARKS, keptIfNeeded) : text;
}

/** Text as it is stored. */
export function tidyText(text: string): string {
  return withPlainSpaces(text).trim();
}
