// What a value says, in a column whose role is known.
import type { ColumnRole, Judgement, ValueMeaning } from '../../db/schema/consent-values.js';
import { textOf } from '../../segments/values/readings.js';
import { parseTime } from '../../segments/values/time.js';
import { kindOf, REFUSING_REMARK, timeIn, valueHash, type ValueKind } from './value-words.js';

/**
 * - `none`: nothing speaks against mail. `yes` says so outright.
 * - `silent`: an empty cell where a yes is needed.
 * - `doubt`: unclear, until the column says yes.
 * - `left`: they may have said no, which a yes in an older list must not take back.
 * - `dismissed`: the operator has said that the column is not about mail.
 */
export type Answer = 'dismissed' | 'none' | 'yes' | 'silent' | 'unconfirmed' | 'doubt' | 'left' | 'suspended' | 'no';

export interface Reading extends Judgement {
  /** `--map` gave the role, so a word for leaving is a no. */
  readonly stated?: boolean;
  /** A time says for how long, and not since when. */
  readonly until?: boolean;
  /** What one product means by a kind of value. */
  readonly overrides?: Partial<Record<ValueKind, Answer>>;
  /** What `--map` has said of single values, by `valueHash`. */
  readonly meanings?: Readonly<Record<string, ValueMeaning>>;
}

// What an app stores in `deleted_at` when that column may not be NULL.
const NOT_YET = /^1970-01-01(?:[ T]00:00(?::00(?:\.0+)?)?(?:Z|\+00(?::00)?)?)?$/;

type Answers = Partial<Record<ValueKind, Answer>> & { readonly otherwise: Answer };

function agreement({ sure, stated }: Reading): Answers {
  const [no, gone]: Answer[] = [sure ? 'no' : 'left', stated ? 'no' : 'left'];
  return {
    ...{ true: 'yes', time: 'yes', agreed: 'yes', active: 'yes', present: 'yes', billing: 'yes' },
    ...{ false: no, refused: no, dropped: no, gone, away: gone, never: gone },
    empty: sure ? 'silent' : 'none',
    unconfirmed: 'unconfirmed',
    otherwise: 'doubt',
  };
}

function refusal({ sure, stated }: Reading): Answers {
  const no = sure ? 'no' : 'left';
  return {
    ...{ true: no, time: no, refused: no, dropped: no, false: 'yes', agreed: 'yes', empty: 'none', never: 'none' },
    ...(stated && { gone: no, away: no, active: 'yes' }),
    otherwise: 'left',
  };
}

function ofAccount({ sure }: Reading, set: 'true' | 'false'): Answers {
  const out = sure ? 'suspended' : 'doubt';
  const flags: Partial<Answers> =
    set === 'true' ? { true: out, time: out, false: 'yes' } : { false: out, true: 'yes', time: 'yes' };
  return {
    ...flags,
    gone: out,
    away: out,
    active: 'yes',
    present: 'yes',
    empty: 'none',
    never: 'none',
    otherwise: 'doubt',
  };
}

const ANSWERS: Record<Exclude<ColumnRole, 'remarks'>, (reading: Reading) => Answers> = {
  subscribed: agreement,
  status: agreement,
  unsubscribed: refusal,
  suspended: (reading) => ofAccount(reading, 'true'),
  active: (reading) => ofAccount(reading, 'false'),
  verified: () => ({
    true: 'yes',
    time: 'yes',
    present: 'yes',
    active: 'yes',
    agreed: 'yes',
    empty: 'silent',
    never: 'silent',
    otherwise: 'unconfirmed',
  }),
  mention: () => ({ refused: 'left', gone: 'left', otherwise: 'none' }),
  frequency: () => ({ refused: 'left', gone: 'left', never: 'left', false: 'left', otherwise: 'none' }),
};

const MEANT: Record<ValueMeaning, Answer> = { subscribed: 'yes', unsubscribed: 'no', suspended: 'suspended' };

export function hasPassed(value: unknown, now: Date): boolean {
  return (parseTime(timeIn(value) ?? '', 'UTC') ?? Infinity) < now.getTime();
}

export function answerer({ meanings, ...reading }: Reading, now: Date): (value: unknown) => Answer {
  const judged = judgedAnswerer(reading, now);
  if (!meanings) return judged;
  return (value) => {
    const meaning = meanings[valueHash(value)];
    return meaning ? MEANT[meaning] : judged(value);
  };
}

function judgedAnswerer(reading: Reading, now: Date): (value: unknown) => Answer {
  const { role, usual, until, overrides } = reading;
  if (role === 'remarks') return (value) => (REFUSING_REMARK.test(textOf(value)) ? 'left' : 'none');
  const answers = { ...ANSWERS[role](reading), ...overrides };
  return (value) => {
    const kind = kindOf(value);
    if (usual !== undefined && (kind === 'true' || kind === 'false' || kind === 'number'))
      return textOf(value).trim() === usual ? 'yes' : 'doubt';
    if (until && kind === 'time' && hasPassed(value, now)) return 'yes';
    if (role === 'suspended' && kind === 'time' && NOT_YET.test(textOf(value))) return 'none';
    return answers[kind] ?? answers.otherwise;
  };
}
