// Plays a sequence on the model and on two installations side by side, and compares them after every step.
import { inspect } from 'node:util';
import type { Action } from './actions.js';
import type { Driver, Manner } from './driver.js';
import { Model } from './model.js';
import type { Answer } from './objections.js';

export type Tally = Record<Answer | 'steps' | 'mails', number>;
type Outcome = Awaited<ReturnType<Driver['perform']>>;

export const emptyTally = (): Tally => ({ steps: 0, mails: 0, yes: 0, no: 0, either: 0 });

const BATCH_SIZES = [250, 1, 2];

/** One installation gets the rows as they are, and the other backwards or shuffled, in batches of another size. */
function mannerOf(index: number, seed: number): Manner {
  let state = seed + 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647);
  const shuffled = (rows) =>
    rows
      .map((row) => [random(), row])
      .sort(([a], [b]) => a - b)
      .map(([, row]) => row);
  const other = seed % 4 < 2 ? (rows) => rows.toReversed() : shuffled;
  return {
    batchRows: BATCH_SIZES[(index + seed) % BATCH_SIZES.length],
    reorder: (index + seed) % 2 === 0 ? (rows) => rows : other,
  };
}

const nameOf = ({ id, email }: { id?: string; email: string }) => `${id ?? '-'} ${email}`;
const listOf = (users: Outcome['users']) =>
  users.map((user) => `${nameOf(user)} ${user.excluded ?? 'sendable'}`).sort();
const contradicts = (answer: Answer, mailed: boolean) => answer === (mailed ? 'no' : 'yes');

function faultOf(model: Model, action: Action, { mailed, users }: Outcome) {
  if (users.map(nameOf).sort().join() !== model.users.map(nameOf).sort().join()) return 'the users are not the same';
  if (new Set(mailed).size < mailed.length) return 'a mailbox got two mails';
  if (mailed.some((email) => action.type !== 'send' || !model.userAt(email))) return 'a stray mail';
  for (const user of model.users) {
    const sendable = users.find((each) => nameOf(each) === nameOf(user))!.excluded === null;
    if (contradicts(model.mayMail(user), sendable)) return `${nameOf(user)} is ${sendable ? 'sendable' : 'lost'}`;
    const got = mailed.includes(user.email);
    if (action.type === 'send' && (contradicts(model.isOwed(user, action.campaign), got) || (got && !sendable)))
      return `${nameOf(user)} was ${got ? 'mailed' : 'not mailed'}`;
  }
}

/** Asks `next` for actions until it gives none. Throws with the whole story at the first difference. */
export async function play(
  drivers: Driver[],
  next: (model: Model, past: Action[]) => Action | undefined,
  { seed = 0, tally = emptyTally() } = {},
): Promise<Model> {
  const [model, past] = [new Model(), [] as Action[]];
  const manners = drivers.map((_, index) => mannerOf(index, seed));
  await Promise.all(drivers.map((driver) => driver.reset()));
  for (let action; (action = next(model, past));) {
    const step = past.push(action) - 1;
    model.apply(action, step);
    const settled = await Promise.allSettled(
      drivers.map((driver, index) => driver.perform(action, step, manners[index])),
    );
    const outcomes = settled.map((each) => (each.status === 'fulfilled' ? each.value : undefined));
    const stateOf = (outcome: Outcome) => JSON.stringify([listOf(outcome.users), outcome.mailed]);
    const fault =
      settled.find((each) => each.status === 'rejected')?.reason.stack ??
      (new Set(outcomes.map((each) => stateOf(each!))).size > 1
        ? 'order, batch size or database matters'
        : undefined) ??
      outcomes.map((outcome) => faultOf(model, action, outcome!)).find(Boolean);
    if (fault) {
      const story = [
        `After the last of these steps, ${fault}.`,
        ...past.map((each) => `  ${inspect(each, { depth: 3, breakLength: Infinity, compact: true })},`),
        `model: ${model.users
          .map((user) => `${nameOf(user)} ${model.mayMail(user)}`)
          .sort()
          .join(', ')}`,
        ...outcomes.map((outcome, index) => {
          const state = outcome && [listOf(outcome.users).join(', '), outcome.refusal].filter(Boolean).join('; ');
          return `${drivers[index].kind}, batches of ${manners[index].batchRows}: ${state}`;
        }),
      ];
      throw new Error(story.join('\n'));
    }
    for (const user of model.users) tally[model.mayMail(user)] += 1;
    for (const email of outcomes[0]!.mailed)
      model.mails.push({ campaign: action.campaign, email, user: model.userAt(email)! });
    tally.steps += 1;
    tally.mails += outcomes[0]!.mailed.length;
  }
  return model;
}
