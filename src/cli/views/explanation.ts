import type { Explanation } from '../../segments/explain.js';
import type { UserExplanation } from '../../targeting/explain.js';
import { paint, safe } from '../terminal.js';
import { cellText, paragraphs, section } from './layout.js';

const TITLES = { and: 'all of', or: 'any of', xor: 'an odd number of', not: 'not' };
const CONSENT: Record<string, [clear: string, blocked: string]> = {
  unsubscribed: ['has not unsubscribed', 'has unsubscribed'],
  suspended: ['is not suspended', 'is suspended'],
  suppressed: ['is not suppressed', 'is suppressed'],
  unverified: ['is verified', 'is not verified'],
  frequency_cap: ['is under the frequency cap', 'has reached the frequency cap'],
};

function mark(holds: boolean): string {
  return holds ? paint('green', '✓') : paint('red', '✗');
}

interface Line {
  readonly branches: string;
  readonly title: string;
  readonly node: Explanation;
}

function linesOf(node: Explanation, branches = '', below = ''): Line[] {
  const { kind, rule, parts = [] } = node;
  const title = cellText(kind === undefined || kind === 'named' ? rule : TITLES[kind]);
  // A name needs no "all of" under it.
  const children = kind === 'named' && parts[0]?.kind === 'and' ? (parts[0].parts ?? []) : parts;
  const nested = children.flatMap((child, index) =>
    index < children.length - 1
      ? linesOf(child, `${below}├─ `, `${below}│  `)
      : linesOf(child, `${below}└─ `, `${below}   `),
  );
  return [{ branches, title, node }, ...nested];
}

export function explanation({ email, matches, sendable, tree, consent }: UserExplanation): string {
  const lines = linesOf(tree);
  const width = Math.min(60, Math.max(...lines.map(({ branches, title }) => branches.length + title.length)));
  const drawn = lines.map(({ branches, title, node }) =>
    `${branches}${mark(node.holds)} ${title.padEnd(width - branches.length)}  ${cellText(node.actual)}`.trimEnd(),
  );
  const guards = Object.entries(consent).map(
    ([reason, blocked]) => `${mark(!blocked)} ${CONSENT[reason]?.[Number(blocked)]}`,
  );
  const verdict = !matches ? 'does not match' : sendable ? 'matches, and is sendable' : 'matches, but is not sendable';
  return paragraphs(
    `${safe(email)} ${verdict}.`,
    section('Rule', drawn.join('\n')),
    section('Consent', guards.join('\n')),
  );
}
