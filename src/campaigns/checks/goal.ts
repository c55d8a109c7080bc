import type { Session } from '../../db/database.js';
import type { Content } from '../../db/schema/values.js';
import { readTerms } from '../../db/terms.js';
import { checkReferences } from '../../targeting/check-references.js';
import { testedBy } from '../content/variants.js';

/** Only a warning, since a campaign may be meant to bring about the first event of its type. */
export async function goalWarnings(tx: Session, content: Content): Promise<string[]> {
  if (content.goal === undefined) return [];
  const unseen = checkReferences({ kind: 'count', event: content.goal, op: '>', value: 0 }, await readTerms(tx));
  const decides = content.test && testedBy(content) === 'goal';
  const outcome = decides ? ' If nobody in the test has it, clicks will decide.' : '';
  return unseen.map((warning) => `The goal is mistyped, or has not happened yet. ${warning}${outcome}`);
}
