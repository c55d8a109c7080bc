import { z } from 'zod';
import { textSchema } from './conditions/condition.js';
import { JOINERS, type Tagged, type Tree } from './tree.js';

/** The schema of a tree with these leaves, each of which is an object schema, or a union of them, with one `kind`. */
export function treeSchema<Leaf extends Tagged>(leaves: readonly z.ZodType[]): z.ZodType<Tree<Leaf>> {
  const child: z.ZodType = z.lazy(() => tree);
  const tree = z.discriminatedUnion('kind', [
    z.strictObject({ kind: z.enum(JOINERS), rules: z.array(child).min(2, 'a group needs at least two rules') }),
    z.strictObject({ kind: z.literal('not'), rule: child }),
    z.strictObject({ kind: z.literal('named'), name: textSchema, rule: child }),
    ...(leaves as z.ZodObject[]),
  ]);
  return tree as unknown as z.ZodType<Tree<Leaf>>;
}
