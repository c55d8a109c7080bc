import { suggest } from '../../suggest.js';
import { ATTRIBUTE_PREFIX } from '../conditions/operands.js';
import { kindOf, KINDS, type Leaf, type Rule } from '../rule.js';
import { FIELD_NAMES, isField } from '../user.js';
import { describeIssue, validateRule } from '../validate.js';
import { seesCondition } from './condition-syntax.js';
import { parseTree } from './parse-tree.js';
import { Scanner } from './scanner.js';

const KEYWORDS = Object.keys(KINDS).filter((kind) => kind !== 'field') as Leaf['kind'][];

function readLeaf(scanner: Scanner): Leaf {
  const { type, text } = scanner.peek();
  if (type !== 'word') scanner.expected('a rule');
  const word = text.toLowerCase();
  const compared = seesCondition(scanner, 1);
  const keyword = KEYWORDS.find((kind) => kind === word);
  if (keyword !== undefined && !compared) {
    scanner.next();
    return KINDS[keyword].parse(scanner);
  }
  if (compared || isField(word) || word.startsWith(ATTRIBUTE_PREFIX)) return KINDS.field.parse(scanner);
  return scanner.fail(`Unknown rule "${text}". ${suggest(word, [...KEYWORDS, ...FIELD_NAMES])}`);
}

/** Checks each leaf as it is read, while there is still a spot to point at. */
function parseLeaf(scanner: Scanner): Leaf {
  const start = scanner.peek();
  const leaf = readLeaf(scanner);
  const { error } = kindOf(leaf).schema.safeParse(leaf);
  const problem = error ? `Invalid rule: ${describeIssue(error)}.` : kindOf(leaf).problem?.(leaf);
  return problem === undefined ? leaf : scanner.fail(problem, start);
}

export function parseRule(text: string): Rule {
  return validateRule(Scanner.readAll(text, (scanner) => parseTree(scanner, () => parseLeaf(scanner))));
}
