// What doctor says of an app's database and its mapping.
import { appReader, journalModeOf, localeOf, type AppReader } from '../db/app-checks/app-reader.js';
import { requireFit } from '../db/app-checks/fit.js';
import { findLackingIndexes, type LackingIndex } from '../db/app-checks/lacking-indexes.js';
import {
  countAddresses,
  countAddressesToCopy,
  countIds,
  type AddressCounts,
  type IdCounts,
} from '../db/app-checks/row-counts.js';
import type { Description } from '../db/app-tables/describe.js';
import type { Installation } from '../db/installation.js';
import type { AppLink } from '../db/mapping/app-link.js';
import { unfilledWords, type Mapping } from '../db/mapping/mapping.js';
import { messageOf } from '../errors.js';
import { describeUrl } from '../urls.js';
import { plural } from '../words.js';
import { findingsOf, type Finding, type Result } from './finding.js';

function mode({ location, kind, direct }: AppLink): Result {
  if (direct) return ['ok', `${describeUrl(location)}, direct mode: rules read the app's own tables`];
  const why = kind === 'mysql' ? 'the app is on MySQL' : 'SEGMAIL_DB names another database';
  return ['ok', `${describeUrl(location)}, copy mode: rules read a copy, since ${why}`];
}

function consent(mapping: Mapping): Result[] {
  const words = unfilledWords(mapping);
  return words ? [['failed', words]] : [];
}

function ids({ rows, missing, repeated }: IdCounts, { users }: Mapping): Result {
  if (missing + repeated === 0) return ['ok', `${plural(rows, 'user')}, each with an id of their own`];
  const faults = [
    missing > 0 && `${plural(missing, 'row has', 'rows have')} a NULL id`,
    repeated > 0 && `${plural(repeated, 'id is', 'ids are')} in more than one row`,
  ];
  const words = `${users.id.place}: ${faults.filter(Boolean).join(', and ')}. Each user needs one row, with an id.`;
  return [repeated > 0 ? 'failed' : 'warning', words];
}

function addresses({ bad, shared }: AddressCounts, { users }: Mapping): Result {
  if (bad + shared === 0) return ['ok', 'all valid, and none shared'];
  const faults = [
    bad > 0 && `${plural(bad, 'row has', 'rows have')} no valid address, and will get no mail.`,
    shared > 0 && `${plural(shared, 'address is', 'addresses are')} in more than one row.`,
  ];
  return ['warning', `${users.email.place}: ${faults.filter(Boolean).join(' ')}`];
}

async function folding(reader: AppReader, description: Description | undefined): Promise<Result[]> {
  if (!description || description.foldsFully) return [];
  const { encoding, locale } = await localeOf(reader);
  const places = [...description.types]
    .filter(([, { kind, name }]) => ['text', 'json', 'array'].includes(kind) && name !== 'uuid')
    .map(([{ place }]) => /\(([^()]*)\)$/.exec(place)?.[1] ?? place);
  const cause = encoding === 'UTF8' ? 'The server has no ICU' : `The database is in ${encoding}, not UTF-8`;
  const effect = /^(?:C|POSIX)$/.test(locale)
    ? 'which takes É and é for different letters'
    : 'which may tell ς from σ, İ from i, and an accent from the same one written apart';
  const words = `${cause}, so beyond A to Z case is ignored only as far as its locale ${locale} does, ${effect}.`;
  return [['warning', `${words} That holds for rules on: ${places.join(', ')}.`]];
}

async function journal(reader: AppReader): Promise<Result[]> {
  if (reader.kind !== 'sqlite' || (await journalModeOf(reader)) === 'wal') return [];
  const words = "The app's file is not in WAL mode, so the app's writes wait while segmail reads.";
  return [['warning', `${words} Run this on it once:\npragma journal_mode = wal;`]];
}

function index({ purpose, place, statement }: LackingIndex, description: Description | undefined): Result {
  const cost = {
    id: 'finding a user by id reads the whole table.',
    events: "finding one user's events reads the whole table.",
    address:
      description?.addressLookUp === 'exact'
        ? 'the check before each mail can miss another row that has the address in another case.'
        : 'finding a user by address reads the whole table.',
  }[purpose];
  const subject = purpose === 'address' ? 'lower(…) of it' : 'it';
  const remedy = statement
    ? `Run this in the app's database:\n${statement}`
    : `Index ${subject} in the table behind it.`;
  return ['warning', `${place}: ${cost} ${remedy}`];
}

/** One after another, so that the app's database has one of these queries at a time. */
export async function checkApp({ db }: Installation, app: AppLink): Promise<Finding[]> {
  const findings = await findingsOf('app', () => mode(app));
  const add = async (...check: Parameters<typeof findingsOf>): Promise<void> =>
    void findings.push(...(await findingsOf(...check)));
  const reader = appReader(db, app);
  let mapping: Mapping, description: Description | undefined;
  try {
    mapping = await app.mapping();
    await add('consent', () => consent(mapping));
    description = await requireFit(db, app, reader, mapping);
  } catch (error) {
    return [...findings, { name: 'mapping', status: 'failed', detail: messageOf(error) }];
  }
  const { users, events } = mapping;
  await add('mapping', () => ['ok', `fits the app: users and ${plural(events.size, 'kind')} of event`]);
  await add('ids', async () => ids(await countIds(reader, users), mapping));
  await add('addresses', async () => {
    const counts = description ? db.read((tx) => countAddresses(tx, description)) : countAddressesToCopy(app, users);
    return addresses(await counts, mapping);
  });
  await add('case', () => folding(reader, description));
  await add('journal', () => journal(reader));
  await add('index', async () =>
    (await findLackingIndexes(db, reader, mapping, description)).map((each) => index(each, description)),
  );
  return findings;
}
