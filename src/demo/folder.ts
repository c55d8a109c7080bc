import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { csvLine } from '../csv.js';
import { SegmailError } from '../errors.js';
import { EVENT_COLUMNS, HISTORY_COLUMNS, makePerson, USER_COLUMNS } from './people.js';
import { Random } from './random.js';

const USERS = 10_000;
const MARKER = '.segmail-demo';

export const DEMO_SETTINGS = {
  from: 'Acme <hello@example.com>',
  publicUrl: 'http://localhost:3000',
  postalAddress: 'Acme, 1 Example Street, Springfield',
};

const ENV = `SEGMAIL_DB=demo.db
SEGMAIL_SMTP_URL=file:outbox
SEGMAIL_FROM="${DEMO_SETTINGS.from}"
SEGMAIL_PUBLIC_URL=${DEMO_SETTINGS.publicUrl}
SEGMAIL_POSTAL_ADDRESS="${DEMO_SETTINGS.postalAddress}"
`;

const CAMPAIGN = `---
name: spring-winback
type: winback
segment: winback
subject: "{{ user.first_name | default: 'Hello' }}, see what's new"
---

Hi {{ user.first_name | default: 'there' }},

It has been a while. Since your last visit we have made search twice as fast and added shared folders.

[See what's new](https://example.com/new)
`;

/** Starts the demo afresh. It removes only what an earlier demo made, and refuses a folder that is someone else's. */
export async function prepareFolder(folder: string, now: number): Promise<void> {
  await mkdir(folder, { recursive: true });
  const present = await readdir(folder);
  if (present.length > 0 && !present.includes(MARKER)) {
    throw new SegmailError(
      'conflict',
      `${folder} holds files that the demo did not make. Name another folder with --dir.`,
    );
  }
  for (const name of ['outbox', 'demo.db', 'demo.db-wal', 'demo.db-shm'])
    await rm(join(folder, name), { recursive: true, force: true });

  const random = new Random(1);
  const people = Array.from({ length: USERS }, (_, index) => makePerson(random, index + 1, now));
  const csv = (rows: unknown[][]): string => rows.map(csvLine).join('');
  const files = {
    [MARKER]: '',
    '.env': ENV,
    'winback.md': CAMPAIGN,
    'users.csv': csv([USER_COLUMNS, ...people.map(({ user }) => user)]),
    'events.csv': csv([EVENT_COLUMNS, ...people.flatMap(({ events }) => events)]),
    'history.csv': csv([HISTORY_COLUMNS, ...people.flatMap(({ history }) => history)]),
  };
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text);
}
