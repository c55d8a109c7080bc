import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { DAY, open, SENDER, stoppedClock } from '../support/installation.js';
import { liveRun } from '../support/live-run.js';
import { startRelay } from '../support/relay.js';
import { emptyDatabase, onEachDatabase, tempFile } from '../support/services.js';

const SINCE = Date.parse('1997-02-01');

const AFTER_PURCHASE = {
  name: 'after-purchase',
  trigger: { event: 'purchase', where: 'total >= 20' },
  exit: { event: 'purchase' },
  steps: [
    { after: '7d', campaign: { name: 'review', subject: 'How was it?', body: 'Tell us.' } },
    { after: '21d', where: 'sum(purchase.total) >= 50', campaign: { name: 'more', subject: 'New CDs', body: 'Look.' } },
  ],
};

/** The lines of a file, with its header, that are about every nth customer. */
function linesOf(name, nth) {
  const lines = readFileSync(`${ROOT}../shared/data/cdnow/${name}.csv`, 'utf8').trim().split('\n');
  return lines.filter((line, index) => index === 0 || Number(line.slice(1, 6)) % nth === 0);
}

function plainCount(lines: string[], until: number) {
  const customers: Record<string, { at: number; cents: number }[]> = {};
  for (const [email, , at, , total] of lines.slice(1).map((line) => line.split(',')))
    (customers[email] ??= []).push({ at: Date.parse(at), cents: Math.round(Number(total) * 100) });
  const count = { entered: 0, exited: 0, finished: 0, steps: [{ mails: 0 }, { mails: 0 }] };
  for (const purchases of Object.values(customers)) {
    for (const day of new Set(
      purchases.filter(({ at, cents }) => at >= SINCE && at <= until && cents >= 2_000).map(({ at }) => at),
    )) {
      const next = Math.min(...purchases.filter(({ at }) => at > day).map(({ at }) => at));
      const spent = purchases.filter(({ at }) => at <= day).reduce((sum, { cents }) => sum + cents, 0);
      const reaches = (days) => day + days * DAY < next && day + days * DAY <= until;
      count.entered += 1;
      if (next <= Math.min(day + 28 * DAY, until)) count.exited += 1;
      if (reaches(7)) count.steps[0].mails += 1;
      if (reaches(28)) count.finished += 1;
      if (reaches(28) && spent >= 5_000) count.steps[1].mails += 1;
    }
  }
  return count;
}

async function replayed(kind, nth, until: number) {
  const [relay, clock] = [await startRelay(undefined, { keepContent: false }), stoppedClock('1998-07-01')];
  const settings = { ...SENDER, env: {}, db: await emptyDatabase(kind), smtpUrl: relay.url, clock };
  const segmail = open(settings);
  for (const name of ['users', 'events'])
    await segmail[name].import(tempFile(`${name}.csv`, linesOf(name, nth).join('\n')));
  // Rules do not see what is dated after the clock.
  clock.pass(until - clock());
  const replay = await segmail.sequences.dryRun(AFTER_PURCHASE, { since: SINCE });
  expect(replay).toMatchObject(plainCount(linesOf('events', nth), until));
  return { replay, segmail, relay, clock, db: settings.db };
}

onEachDatabase('the replay of a sequence on CDNOW', (kind) => {
  test('equals a plain count of the file', async () => {
    const { replay } = await replayed(kind, 1, Date.parse('1998-07-01'));
    expect(replay).toMatchObject({ entered: 35_810, exited: 11_725, steps: [{ mails: 31_152 }, { mails: 17_340 }] });
  });

  const nth = kind === 'sqlite' ? 20 : 80;
  test(`equals a live run, over 90 days, for one customer in ${nth}`, async () => {
    const until = SINCE + 90 * DAY;
    const { replay, segmail, relay, clock, db } = await replayed(kind, nth, until);
    clock.pass(SINCE - 1 - clock());
    await segmail.sequences.start(AFTER_PURCHASE);
    const live = liveRun(segmail, db, clock);
    await live.run(
      Array.from({ length: 90 }, (_, day) => SINCE + day * DAY),
      until,
    );
    expect(replay).toMatchObject(await live.totals(['review', 'more']));
    expect(relay.mails).toHaveLength(replay.steps[0].mails + replay.steps[1].mails);
  });
});
