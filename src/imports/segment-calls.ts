// The `identify` and `track` calls of Segment's HTTP tracking API.
import { z } from 'zod';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import { findSeenMessages, rememberMessages } from '../db/messages.js';
import { lockUsers } from '../db/users/users.js';
import { SegmailError } from '../errors.js';
import { describeIssue } from '../segments/validate.js';
import { findOwners, toOwner, unknownOwner } from '../users/find-owners.js';
import { invalid } from '../users/values.js';
import { storeEvents } from './push.js';
import { identify } from './users/identify.js';

const id = z
  .union([z.string(), z.number().transform(String)])
  .pipe(
    z
      .string()
      .max(200)
      .regex(/^[^\0]*$/),
  )
  .nullish();
const bag = z.record(z.string(), z.unknown()).nullish();

const callSchema = z.object({
  type: z.string(),
  messageId: id,
  userId: id,
  timestamp: z.string().nullish(),
  event: z.string().optional(),
  traits: bag,
  properties: bag,
  context: z.object({ traits: bag }).nullish(),
});
type Call = z.infer<typeof callSchema>;

export interface CallsResult {
  readonly success: true;
  accepted: number;
  /** Calls whose `messageId` had come before. */
  repeated: number;
  /** Calls of other types, such as `page`. */
  ignored: number;
  readonly rejected: { index: number; reason: string }[];
}

async function track(installation: Installation, tx: Session, call: Call): Promise<void> {
  const owner = toOwner({
    external_id: call.userId,
    email: call.context?.traits?.email ?? (call.userId ? undefined : call.properties?.email),
  });
  const [userId] = await findOwners(tx, [owner]);
  if (userId === undefined) throw invalid(`${unknownOwner(owner)} (identify them first)`);
  const event = {
    type: call.event ?? '',
    at: call.timestamp ?? undefined,
    id: call.messageId ?? undefined,
    properties: call.properties ?? undefined,
  };
  await storeEvents(installation, tx, [{ userId, event }]);
}

/** One bad call does not fail the others: a client would send the whole batch again, or drop it. */
export function receiveCalls(installation: Installation, batch: readonly unknown[]): Promise<CallsResult> {
  const result: CallsResult = { success: true, accepted: 0, repeated: 0, ignored: 0, rejected: [] };
  const calls = batch.flatMap((given, index) => {
    const { data, error } = callSchema.safeParse(given);
    if (error) result.rejected.push({ index, reason: describeIssue(error) });
    else if (data.type === 'identify' || data.type === 'track') return [{ call: data, index }];
    else result.ignored += 1;
    return [];
  });
  // An app may track a sign-up a moment before it identifies the user.
  calls.sort((a, b) => Number(a.call.type === 'track') - Number(b.call.type === 'track'));

  return installation.db.write(async (tx) => {
    await lockUsers(tx);
    const seen = await findSeenMessages(
      tx,
      calls.flatMap(({ call }) => call.messageId ?? []),
    );
    const fresh: string[] = [];
    for (const { call, index } of calls) {
      if (call.messageId && seen.has(call.messageId)) {
        result.repeated += 1;
        continue;
      }
      try {
        if (call.type === 'track') await track(installation, tx, call);
        else await identify(installation, tx, { ...call, traits: { ...call.context?.traits, ...call.traits } });
        if (call.messageId) fresh.push(call.messageId);
        if (call.messageId) seen.add(call.messageId);
        result.accepted += 1;
      } catch (error) {
        if (!(error instanceof SegmailError)) throw error;
        result.rejected.push({ index, reason: error.message });
      }
    }
    await rememberMessages(tx, fresh, new Date(installation.clock()));
    return result;
  });
}
