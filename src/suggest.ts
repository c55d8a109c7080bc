import { distance } from 'fastest-levenshtein';

/** The known name that a mistyped one most likely meant. */
export function nearest(
  name: string,
  known: Iterable<string>,
  maxEdits = Math.max(2, Math.floor(name.length / 3)),
): string | undefined {
  const typed = name.toLowerCase();
  let best: string | undefined;
  let bestDistance = maxEdits + 1;
  for (const candidate of known) {
    const lower = candidate.toLowerCase();
    const partOfIt = typed.length >= 3 && lower.includes(typed);
    const edits = Math.min(distance(typed, lower), partOfIt ? 2 : Infinity);
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** A sentence to follow "Unknown …": the nearest match or, failing that, the first few known names. */
export function suggest(name: string, known: Iterable<string>): string {
  const names = [...known];
  const match = nearest(name, names);
  if (match !== undefined) return `Did you mean "${match}"?`;
  if (names.length === 0) return 'There are none yet.';
  return `Known: ${names.slice(0, 15).join(', ')}${names.length > 15 ? ', …' : '.'}`;
}
