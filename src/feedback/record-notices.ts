// What follows from a bounce or a complaint: its evidence is kept, the address may be suppressed, the send may pause.
import { listSends } from '../db/campaigns.js';
import type { Session } from '../db/database.js';
import type { Installation } from '../db/installation.js';
import type { CheckedDelivery } from '../db/ledger/checked-delivery.js';
import {
  countSoftBounces,
  findLastMailed,
  findMailed,
  insertFeedback,
  tiedTo,
  type FeedbackRow,
  type Mailed,
} from '../db/ledger/feedback.js';
import { lockLedger } from '../db/ledger/transitions.js';
import { readIdentity } from '../db/meta.js';
import { findErased, markErasedAsRefusing } from '../db/users/erasures.js';
import { findFormerOwners, findMailedAddresses } from '../db/users/former-addresses.js';
import type { User } from '../db/users/user-row.js';
import { findUserById, findUsersByEmail, lockUsers } from '../db/users/users.js';
import { messageId } from '../mail/links/tokens.js';
import { foldEmail } from '../segments/values/fold.js';
import { DAY } from '../segments/values/time.js';
import { suppress, type Listing } from '../users/consent/record.js';
import type { Notice } from './notice.js';
import { pauseIfOverRates } from './pause-on-bounces.js';

const SOFT_BOUNCES = 3;
const SOFT_WINDOW_MS = 30 * DAY;
// Servers give up on a mail after about five days. A notice's date is to the second, and by another machine's clock.
const BOUNCE_WITHIN_MS = 7 * DAY;
const CLOCK_SLACK_MS = 300_000;

export interface NoticeTally {
  /** Notices that were not known before. */
  recorded: number;
  /** Addresses that were not suppressed before. */
  suppressed: number;
}

type Mailbox = Pick<Listing, 'target' | 'userId'>;

interface Subject {
  readonly user?: User;
  readonly mailed?: Mailed;
}

async function byMessageId(tx: Session, id: string | undefined): Promise<Subject | undefined> {
  const [, own, number] = /^((\d{1,15})\.[0-9a-f]{16})@/.exec(id ?? '') ?? [];
  const mailed = number ? await findMailed(tx, Number(number)) : undefined;
  const user = mailed && (await findUserById(tx, mailed.user_id));
  if (!user) return undefined;
  return own === messageId((await readIdentity(tx)).secret, mailed.id, mailed.campaign_id, user.seed)
    ? { user, mailed }
    : undefined;
}

/** Some relays replace the Message-ID, and some notices leave it out. The user's last mail is then the likely one. */
async function byAddress(tx: Session, { recipient }: Notice, at: number): Promise<Subject> {
  if (recipient === undefined) return {};
  const user =
    (await findUsersByEmail(tx, [recipient]))[0] ?? (await findFormerOwners(tx, [foldEmail(recipient)]))[0]?.user;
  return {
    user,
    mailed: user && (await findLastMailed(tx, user.id, { between: [at - BOUNCE_WITHIN_MS, at + CLOCK_SLACK_MS] })),
  };
}

async function isRepeated(tx: Session, { kind, about_mailbox, email_key, at }: FeedbackRow): Promise<boolean> {
  const since = new Date(at.getTime() - SOFT_WINDOW_MS);
  return kind === 'soft' && about_mailbox && (await countSoftBounces(tx, email_key, since)) >= SOFT_BOUNCES;
}

/** `mailboxes` are the addresses that a complaint is about. */
async function store(
  tx: Session,
  row: FeedbackRow,
  now: number,
  mailboxes: readonly Mailbox[] = [],
): Promise<NoticeTally> {
  if (!(await insertFeedback(tx, row))) return { recorded: 0, suppressed: 0 };
  const repeated = await isRepeated(tx, row);
  if (row.kind !== 'hard' && row.kind !== 'complaint' && !repeated) return { recorded: 1, suppressed: 0 };
  const detail = repeated ? `${SOFT_BOUNCES} soft bounces in 30 days; the last: ${row.detail}` : row.detail;
  const listings: Listing[] =
    row.kind === 'complaint'
      ? mailboxes.map((mailbox) => ({ ...mailbox, reason: 'complaint', detail }))
      : [{ target: row.email_key, reason: 'bounce', detail }];
  return { recorded: 1, suppressed: await suppress(tx, { at: new Date(now), source: row.source }, listings) };
}

/** The address that the mail went to, which may be another user's by now, and the one that its user has. */
async function mailboxesOf(tx: Session, { recipient }: Notice, sure: Subject | undefined): Promise<Mailbox[]> {
  if (!sure?.user || !sure.mailed) return recipient === undefined ? [] : [{ target: foldEmail(recipient) }];
  const { id, email } = sure.user;
  const targets = [foldEmail(email), ...(await findMailedAddresses(tx, id, sure.mailed.campaign_id))];
  return targets.map((target) => ({ target, userId: id }));
}

async function toRow(
  tx: Session,
  notice: Notice & { source: string },
  sure: Subject | undefined,
  now: number,
): Promise<FeedbackRow | undefined> {
  const at = Math.min(notice.at?.getTime() ?? now, now);
  const { user, mailed } = sure ?? (await byAddress(tx, notice, at));
  // A complaint is the person's wish, whatever their address is now. A bounce is about the address that it names.
  const address = notice.kind === 'complaint' ? (user?.email ?? notice.recipient) : (notice.recipient ?? user?.email);
  if (address === undefined) return undefined;
  const keys = [foldEmail(address)];
  const erased = await (notice.kind === 'complaint' ? markErasedAsRefusing(tx, keys) : findErased(tx, () => keys));
  if (erased.size > 0) return undefined;
  return {
    key: notice.key,
    kind: notice.delayed ? 'delay' : notice.kind,
    at: new Date(at),
    email_key: foldEmail(address),
    user_id: user?.id ?? null,
    ...tiedTo(mailed),
    about_mailbox: notice.aboutMailbox,
    source: notice.source,
    detail: notice.detail,
  };
}

/** A notice that has come before changes nothing. One that names nobody, or someone who was erased, is not kept. */
export function recordNotices(
  { db, clock }: Installation,
  notices: readonly (Notice & { source: string })[],
): Promise<NoticeTally> {
  return db.write(async (tx) => {
    // Always in this order, or two transactions could wait for each other.
    if (notices.some(({ kind }) => kind === 'complaint')) await lockUsers(tx);
    await lockLedger(tx);
    const tally = { recorded: 0, suppressed: 0 };
    const sends = new Set<number | null>();
    for (const notice of notices) {
      const sure = await byMessageId(tx, notice.messageId);
      const row = await toRow(tx, notice, sure, clock());
      if (!row) continue;
      const { recorded, suppressed } = await store(
        tx,
        row,
        clock(),
        notice.kind === 'complaint' ? await mailboxesOf(tx, notice, sure) : [],
      );
      tally.recorded += recorded;
      tally.suppressed += suppressed;
      if (recorded > 0) sends.add(row.send_id);
    }
    for (const send of await listSends(tx, { state: 'active', open: true }))
      if (sends.has(send.id)) await pauseIfOverRates(tx, send);
    return tally;
  });
}

/** The relay has said at once that the address does not exist. */
export async function recordRefusal(
  tx: Session,
  sendId: number,
  { id, attempts, user }: CheckedDelivery,
  reply: string,
  now: number,
): Promise<void> {
  const about = { email_key: foldEmail(user.email), user_id: user.id, send_id: sendId, delivery_id: id };
  const times = { at: new Date(now), mailed_at: new Date(now) };
  await store(
    tx,
    {
      key: `smtp ${id} ${attempts}`,
      kind: 'hard',
      ...about,
      ...times,
      about_mailbox: true,
      source: 'smtp',
      detail: reply,
    },
    now,
  );
}
