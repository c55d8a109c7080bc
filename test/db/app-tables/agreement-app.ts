// An app with random users in native types, and the facts that they were made from.
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { openInstallation } from '../../../src/db/installation.js';
import { NOW, SEED, user, ZONE } from '../../support/arbitraries.js';
import { open } from '../../support/installation.js';
import { emptyDatabase, onPostgres, services, tempFile, tempFolder } from '../../support/services.js';
import { columnsOf, quote, type Cell } from './agreement-cells.js';

const hex = (index) => ((index * 2_654_435_761) % 2 ** 32).toString(16).padStart(8, '0');
const IDS = {
  integer: (index) => String(index - 3),
  bigint: (index) => String(2n ** 63n - 1n - BigInt(index)),
  uuid: (index) => `${hex(index)}-9c0b-4ef8-bb6d-6bb9bd380a11`,
  text: (index) => `${['a', 'A', 'é', "o'", '0', '"\\,{'][index % 6]}${Math.floor(index / 6)}`,
  'char(8)': hex,
  'numeric(30)': (index) => String(10n ** 25n + BigInt(index)),
};

/** `time` is the column that events happen at, and `owner` the type in which they name their user. */
export const SHAPES = [
  { id: 'integer', from: 'table', zone: 'UTC', time: 'clock', total: 'double' },
  { id: 'bigint', from: 'view', zone: ZONE, time: 'clock', total: 'long' },
  { id: 'uuid', from: 'select', zone: 'CET', time: 'instant', total: 'exact', owner: 'text' },
  { id: 'text', from: 'quoted', zone: ZONE, time: 'seconds', total: 'words' },
  { id: 'char(8)', from: 'table', zone: 'UTC', time: 'millis', total: 'jsonb', only: 'postgres' },
  { id: 'numeric(30)', from: 'table', zone: ZONE, time: 'day', total: 'single', only: 'postgres' },
];
export const shapesOf = (kind) => SHAPES.filter(({ only = kind }) => only === kind);

const COUNTRIES = { US: ['US', 'us', 'United States', 'USA'], CA: ['CA', 'Canada'], DE: ['DE', 'Deutschland', 'DEU'] };
const EVENT_TYPES = ['click', 'order', 'my.order'];

/** An empty app. Its tables are made with `run`, and `connect` takes the mapping. */
export async function emptyApp(kind) {
  const db = await emptyDatabase(kind);
  const appDb = kind === 'sqlite' ? join(tempFolder(), 'app.db') : await emptyDatabase(kind);
  const schema = /segmail_test_\w+/.exec(appDb)?.[0] ?? 'app';
  async function run(statements: string) {
    if (kind === 'sqlite') new Sqlite(appDb).exec(`begin; ${statements}; commit`).close();
    else await onPostgres(statements, appDb);
  }
  function connect(mapping) {
    const options = { db, appDb, config: tempFile('segmail.yaml', stringify(mapping)), timezone: ZONE, env: {} };
    const installation = openInstallation(options);
    onTestFinished(() => installation.db.close());
    return { segmail: open({ ...options, clock: () => NOW }), installation };
  }
  return { appDb, schema, run, connect };
}

/** An extension is in one schema for the whole database, so it stays in `public` for other runs to find. */
async function citextSchema() {
  await onPostgres('create extension if not exists citext schema public', services.postgres).catch(() => undefined);
  return (
    await onPostgres("select extnamespace::regnamespace::text as name from pg_extension where extname = 'citext'")
  )[0]?.name;
}

export async function randomApp(kind, shape, size = 90) {
  const { appDb, schema, run, connect } = await emptyApp(kind);
  const isPostgres = kind === 'postgres';
  const columns = columnsOf(kind, shape.zone, schema, isPostgres ? await citextSchema() : undefined);
  const names = Object.keys(columns);
  const total = shape.total in columns ? shape.total : 'untyped';
  const random = fc.sample(fc.noBias(fc.nat()), { seed: SEED, numRuns: 997 });
  let draws = 0;
  const draw = <T>(list: T[]) => list[random[draws++ % random.length] % list.length];
  const cellsOf = (name): Cell[] => [...columns[name].cells, ['null', undefined]];
  // Users go through every cell in turn, and events draw theirs.
  const row = (pick: (cells: Cell[], name: string) => Cell) => {
    const cells = names.map((name) => pick(cellsOf(name), name));
    return { sql: cells.map(([sql]) => sql), facts: Object.fromEntries(names.map((name, at) => [name, cells[at][1]])) };
  };
  const written = (value) => (value === undefined ? 'null' : quote(value));
  const [userRows, eventRows, pushed] = [[] as string[], [] as string[], [] as any[]];

  const users = fc.sample(user, { seed: SEED, numRuns: size }).map((drawn, index) => {
    const [id, email] = [IDS[shape.id](index), `${index % 2 ? 'Ü' : 'U'}${index}@example.com`];
    const { sql, facts } = row((cells, name) => cells[(index + random[names.indexOf(name)]) % cells.length]);
    const { name, region, country, subscription_tier, is_suspended, tags, email_verified_at, unsubscribed_at } = drawn;
    const own = [id, email, name, region, country && draw(COUNTRIES[country]), subscription_tier].map(written);
    const flags = [Boolean(email_verified_at), !unsubscribed_at, is_suspended ?? 'null'];
    const list = isPostgres ? `array[${tags.map(quote)}]::text[]` : quote(JSON.stringify(tags));
    userRows.push(`(${[...own, ...flags, list, ...sql]})`);
    const events = drawn.events.map(({ type, at, properties }, place) => {
      if (type === 'order' && place === 0) {
        pushed.push({ external_id: id, type, at, properties: { total: properties.total ?? 1 } });
        return pushed.at(-1);
      }
      const event = row(draw);
      eventRows.push(`(${[quote(id), quote(type.toLowerCase()), ...event.sql]})`);
      return { type, at: event.facts[shape.time], properties: { ...event.facts, total: event.facts[total] } };
    });
    return {
      ...{ external_id: id, email, name, region, country, subscription_tier, is_suspended, tags, events },
      ...{ email_verified_at: email_verified_at && 0, unsubscribed_at: unsubscribed_at && 0, attributes: facts },
      ...{ created_at: facts.day, last_login_at: facts[shape.time], subscription_expires_at: facts.fraction },
    } as any;
  });

  const typed = names.map((name) => `"${name}" ${columns[name].type}`);
  const [usersTable, eventsTable] = shape.from === 'quoted' ? ['"App ""Users"""', '"order"'] : ['users', 'events'];
  const idType = !isPostgres && shape.id === 'uuid' ? 'text' : shape.id;
  await run(`${
    isPostgres
      ? `create type "Mood" as enum ('b', 'A', 'Straße', '10', 'true');
        create collation blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);`
      : ''
  }
    create table ${usersTable} (id ${idType} primary key, email text, name text, region text, country text, tier text,
      "isVerified" boolean, agreed boolean, banned boolean, tags ${isPostgres ? 'text[]' : 'text'}, ${typed});
    create table ${eventsTable} (user_id ${shape.owner ?? idType}, type text, ${typed});
    create index by_user on ${eventsTable} (user_id);
    create view everyone as select * from ${usersTable};
    insert into ${usersTable} values ${userRows}; insert into ${eventsTable} values ${eventRows}; analyze ${usersTable}; analyze ${eventsTable}`);

  const value = (name) => (columns[name].as ? { sql: `"${name}"`, as: columns[name].as } : `"${name}"`);
  const values = () => Object.fromEntries(names.map((name) => [name, value(name)]));
  const from = {
    table: 'users',
    view: 'everyone',
    select: 'select * from users where id is not null; ',
    quoted: isPostgres ? `"${schema}".${usersTable}` : usersTable,
  }[shape.from];
  const event = (type) => ({
    from: `select * from ${eventsTable} where type = '${type}'`,
    user: 'user_id',
    at: value(shape.time),
    properties: { ...values(), total: value(total) },
  });
  const { segmail, installation } = connect({
    timezone: shape.zone,
    users: {
      ...{ from, id: 'id', email: 'email', verified: '"isVerified"', subscribed: 'agreed', suspended: 'banned' },
      ...{ name: 'name', region: 'region', country: 'country', subscription_tier: 'tier', tags: 'tags' },
      ...{ created_at: value('day'), last_login_at: value(shape.time), subscription_expires_at: value('fraction') },
      attributes: values(),
    },
    events: Object.fromEntries(EVENT_TYPES.map((type) => [type, event(type)])),
  });
  if (pushed.length > 0) await segmail.events.record(pushed);
  return { segmail, installation, users, names, appDb };
}

/** Points a rule's `x` and `größe` at the app's columns. */
export function onColumns(json, names: string[], start: number) {
  let next = start;
  const column = () => names[next++ % names.length];
  return JSON.parse(JSON.stringify(json), (key, value) => {
    if (key === 'field' && value.startsWith('attr.')) return `attr.${column()}`;
    return (key === 'name' || key === 'property') && value === 'x' ? column() : value;
  });
}
