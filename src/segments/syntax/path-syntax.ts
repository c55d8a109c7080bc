// The name of a field or an attribute.
import { suggest } from '../../suggest.js';
import { ATTRIBUTE_PREFIX, attributeOf, type FieldPath } from '../conditions/operands.js';
import { FIELD_NAMES, isField } from '../user.js';
import { foldName } from '../values/fold.js';
import { nameText, type Scanner } from './scanner.js';

export function isFieldPath(path: string): path is FieldPath {
  return isField(path) || (path.startsWith(ATTRIBUTE_PREFIX) && foldName(attributeOf(path)) !== '');
}

export function unknownField(name: string): string {
  return `Unknown field "${name}". ${suggest(name, FIELD_NAMES)} A column of your own is written attr.${name}.`;
}

export function parsePath(scanner: Scanner): FieldPath {
  if (scanner.peek().type !== 'word') scanner.expected('a field or an attribute');
  const token = scanner.next();
  const lower = token.text.toLowerCase();
  const path = lower.startsWith(ATTRIBUTE_PREFIX)
    ? ATTRIBUTE_PREFIX + (attributeOf(token.text) || scanner.literal('an attribute').text)
    : lower;
  return isFieldPath(path) ? path : scanner.fail(unknownField(token.text), token);
}

export function pathText(path: FieldPath): string {
  return isField(path) ? path : ATTRIBUTE_PREFIX + nameText(attributeOf(path));
}
