import { basename } from 'node:path';
import type { Installation } from '../db/installation.js';
import { readMails } from './bounces/mailboxes.js';
import { readBounce } from './bounces/read-bounce.js';
import { parseMessageId, type Notice, type NoticeKind } from './notice.js';
import { recordNotices, type NoticeTally } from './record-notices.js';

const BATCH_SIZE = 100;

export interface BounceResult {
  /** With `#N` for the Nth mail of an mbox. */
  readonly file: string;
  /** For a mail about several recipients, that of the first. */
  readonly kind: NoticeKind | 'none';
  readonly recipients: string[];
  readonly detail: string | null;
  /** What the mail says about each recipient. */
  readonly notices: { kind: NoticeKind; recipient: string | null; detail: string }[];
}

export interface BounceImport extends Readonly<NoticeTally> {
  readonly dryRun: boolean;
  readonly results: BounceResult[];
  /** The files with a bounce or a complaint that could not be tied to anyone. */
  readonly unmatched: string[];
}

export async function importBounces(
  installation: Installation,
  paths: readonly string[],
  dryRun: boolean,
): Promise<BounceImport> {
  const summary = { recorded: 0, suppressed: 0, dryRun, results: [] as BounceResult[] };
  const unmatched = new Set<string>();
  const waiting: (Notice & { source: string; file: string })[] = [];
  async function flush(): Promise<void> {
    const { recorded, suppressed } = await recordNotices(installation, waiting.splice(0), ({ file }) =>
      unmatched.add(file),
    );
    summary.recorded += recorded;
    summary.suppressed += suppressed;
  }
  for (const path of paths) {
    for await (const { file, raw } of readMails(path)) {
      const notices = await readBounce(raw);
      const recipients = notices.flatMap(({ recipient }) => recipient ?? []);
      summary.results.push({
        file,
        kind: notices[0]?.kind ?? 'none',
        recipients,
        detail: notices[0]?.detail ?? null,
        notices: notices.map(({ kind, recipient = null, detail }) => ({ kind, recipient, detail })),
      });
      if (!dryRun) waiting.push(...notices.map((notice) => ({ ...notice, source: basename(file), file })));
      else if (notices.some(({ recipient, messageId }) => !recipient && !parseMessageId(messageId)))
        unmatched.add(file);
      if (waiting.length >= BATCH_SIZE) await flush();
    }
  }
  if (waiting.length > 0) await flush();
  return { ...summary, unmatched: [...unmatched] };
}
