import { JOINERS, type Tagged, type Tree } from '../tree.js';
import type { Scanner } from './scanner.js';

/** Reads leaves combined with `not`, `and`, `xor` and `or`, which bind in that order. */
export function parseTree<Leaf extends Tagged>(scanner: Scanner, parseLeaf: () => Leaf): Tree<Leaf> {
  function joined(level: number): Tree<Leaf> {
    const kind = JOINERS[level];
    if (kind === undefined) return single();
    const first = joined(level + 1);
    const rules = [first];
    while (scanner.accept(kind)) rules.push(joined(level + 1));
    return rules.length === 1 ? first : { kind, rules };
  }

  function single(): Tree<Leaf> {
    if (scanner.accept('not')) return { kind: 'not', rule: scanner.nested(single) };
    if (scanner.sees('(')) return scanner.bracketed(() => joined(0));
    if (!scanner.sees('named (')) return parseLeaf();
    scanner.next();
    return scanner.bracketed(() => {
      const name = scanner.literal('a name').text;
      scanner.expect(',');
      return { kind: 'named', name, rule: joined(0) };
    });
  }

  return joined(0);
}
