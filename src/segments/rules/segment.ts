import { z } from 'zod';
import { textSchema } from '../conditions/condition.js';
import type { RuleKind } from '../rule-kind.js';
import { nameText } from '../syntax/scanner.js';

export interface SegmentRule {
  readonly kind: 'segment';
  readonly name: string;
}

function unresolved({ name }: SegmentRule): never {
  throw new Error(`segment(${name}) was read before a Catalog had put its rule in.`);
}

/** Only a name. A `Catalog` replaces it with the segment's rule before anything is evaluated. */
export const segment: RuleKind<SegmentRule> = {
  schema: z.strictObject({ kind: z.literal('segment'), name: textSchema }),
  parse: (scanner) => ({ kind: 'segment', name: scanner.bracketed(() => scanner.literal('a segment').text) }),
  text: ({ name }) => `segment(${nameText(name)})`,
  words: ({ name }, negated) => `is ${negated ? 'not ' : ''}in the segment ${name}`,
  sql: unresolved,
  check: unresolved,
  observe: unresolved,
  references: ({ name }) => [{ kind: 'segment', name }],
};
