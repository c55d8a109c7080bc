// Counts who is held for what, and says how to settle it.
import { foldName } from '../../segments/values/fold.js';
import type { Statement } from '../../users/consent/statement.js';
import { quote } from '../../users/values.js';
import { plural } from '../../words.js';
import { NAME_SPEAKER } from './file-name.js';
import type { Signal } from './signals.js';
import { speakersOf, type Speaker } from './statements.js';

const MAX_EXAMPLES = 3;

interface Doubt {
  readonly users: Set<number | string>;
  readonly examples: Set<string>;
}

function example(value: string): string {
  return { '(empty)': 'empty', '(true)': 'true', '(false)': 'false', '(time)': 'a date' }[value] ?? quote(value);
}

function columnWarning({ title, column, reading: { role, sure } }: Signal, { users, examples }: Doubt): string {
  const [who, values] = [plural(users.size, 'user'), [...examples].join(', ')];
  const [are, release] = [users.size === 1 ? 'is' : 'are', '"segmail users release" lifts the holds.'];
  if (column?.kind === 'field' && column.name === 'consent_unclear')
    return `${who} ${are} held, as column "${title}" says. ${release}`;
  const harmless = `--map "${title}=${column?.kind === 'field' && column.name === 'tags' ? 'tags' : `attr.${foldName(title)}`}"`;
  if (sure)
    return `Column "${title}" is not a clear yes for ${who} (${values}), who ${are} held. If it is not about mail, run again with ${harmless}.`;
  const found = `Column "${title}" may say not to mail ${who} (${values}), who ${are} held. If it does not, run again with ${harmless}.`;
  const meant = role === 'status' ? 'subscribed' : role;
  return ['mention', 'frequency', 'remarks'].includes(meant)
    ? found
    : `${found} If it does, use --map "${title}=${meant}".`;
}

export class HeldReport {
  /** Ids or, in a dry run, addresses. */
  private readonly held = new Set<number | string>();
  private readonly doubts = new Map<Signal | typeof NAME_SPEAKER, Doubt>();
  private readonly bySpeaker = new Map<string | undefined, Signal | typeof NAME_SPEAKER>([
    [NAME_SPEAKER, NAME_SPEAKER],
  ]);

  constructor(
    private readonly source: string,
    signals: readonly Signal[],
    speaker: Speaker,
  ) {
    for (const signal of signals)
      for (const name of Object.values(speakersOf(signal, speaker))) this.bySpeaker.set(name, signal);
  }

  get count(): number {
    return this.held.size;
  }

  /** Takes a user who is held, and what their row says. */
  add(user: number | string, said: readonly Statement[] = []): void {
    this.held.add(user);
    for (const { change, speaker, subject } of said) {
      const cause = change === 'held' && this.bySpeaker.get(speaker);
      if (!cause) continue;
      const doubt =
        this.doubts.get(cause) ?? this.doubts.set(cause, { users: new Set(), examples: new Set() }).get(cause)!;
      doubt.users.add(user);
      if (doubt.examples.size < MAX_EXAMPLES) doubt.examples.add(example(subject ?? ''));
    }
  }

  warnings(importId: number | null): string[] {
    const doubts = [...this.doubts.values()];
    const others = [...this.held].filter((user) => !doubts.some(({ users }) => users.has(user))).length;
    const release = `"segmail users release${importId === null ? '' : ` --import ${importId}`}"`;
    return [
      ...[...this.doubts].map(([cause, doubt]) =>
        cause === NAME_SPEAKER
          ? `By its name, ${this.source} lists people who may not be mailed, so it holds ${plural(doubt.users.size, 'user')}. If they may be, use ${release}.`
          : columnWarning(cause, doubt),
      ),
      ...(others > 0
        ? [
            `${plural(others, 'user is', 'users are')} held for a doubt that no column explains. "segmail users show" says which, and "segmail users release" lifts it.`,
          ]
        : []),
    ];
  }
}
