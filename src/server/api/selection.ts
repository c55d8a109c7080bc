import { z } from 'zod';
import { Specification } from '../../segments/specification.js';
import type { SelectionParts } from '../../targeting/selection.js';

export const selection = z.strictObject({
  segment: z.string().optional(),
  where: z
    .union([z.string(), z.record(z.string(), z.unknown())])
    .optional()
    .describe('A rule, as text or as JSON'),
  tiers: z.array(z.string()).optional(),
  engaged: z.boolean().optional(),
});

export type SelectionBody = z.infer<typeof selection>;

export function toSelection({ segment, where, tiers, engaged }: SelectionBody): SelectionParts {
  return { segment, where: typeof where === 'object' ? Specification.fromJSON(where) : where, tiers, engaged };
}
