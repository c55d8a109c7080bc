// A program has fields to say who may be mailed, and its attributes are its own business. But one that plainly says no
// must not be mailed over, so it holds the user.
import { textOf } from '../../segments/values/readings.js';
import type { UserChange } from '../../users/change.js';
import type { Statement } from '../../users/consent/statement.js';
import { answerer } from '../consent/answers.js';
import { judge } from '../consent/judge.js';

const MAX_VALUE_LENGTH = 60;

function statementsAbout(name: string, text: string, now: Date): Statement[] {
  const judgement = judge({ title: name, values: new Map([[text.toLowerCase(), 1]]), varied: false, billing: true });
  if (!judgement || !['subscribed', 'unsubscribed', 'status'].includes(judgement.role)) return [];
  const answer = answerer(judgement, now)(text);
  const about = { speaker: `attribute/${name}`, detail: `attr.${name} is ${text || 'empty'}` };
  if (answer === 'no') return [{ change: 'held', ...about }];
  return answer === 'yes' || answer === 'none' ? [{ change: 'released', ...about }] : [];
}

export function withAttributeConsent(changes: readonly UserChange[], now: Date): UserChange[] {
  const known = new Map<string, Statement[]>();
  return changes.map((change) => {
    const said = Object.entries(change.attributes).flatMap(([name, value]) => {
      const text = textOf(value).slice(0, MAX_VALUE_LENGTH).toWellFormed();
      const key = `${name} ${text}`;
      return known.get(key) ?? known.set(key, statementsAbout(name, text, now)).get(key)!;
    });
    return said.length === 0 ? change : { ...change, said };
  });
}
