// What a source's columns have meant before. A file is known by its titles, and by its name without digits.
import { hash } from 'node:crypto';
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../../db/database.js';
import { readIfSetUp } from '../../db/installation.js';
import type { SourceMapping } from '../../db/schema/consent-values.js';
import { findMapping, listSources, NO_MAPPING } from '../../db/sources.js';
import { isSecret } from '../../secret-names.js';
import { foldName } from '../../segments/values/fold.js';
import type { ColumnMap } from '../columns/mapping.js';
import { squash, USERS } from '../columns/titles.js';
import type { Signal } from '../consent/signal.js';
import { meaningsIn, withoutValues } from '../consent/value-map.js';
import type { Source } from '../files/source.js';

function stemOf({ name }: Source): string {
  return foldName(
    basename(name)
      .replace(/(?:\.\w+)?(?:\.gz)?$/, '')
      .replace(/\d+/g, ''),
  );
}

function titlesOf({ header }: Source): string[] {
  return [...new Set(header.map(squash))].sort();
}

/** The key that a file's mapping is saved under, and what tells it from others. Needs the whole header. */
export function fileIdentity(source: Source): { key: string; name: string; titles: string[] } {
  const [name, titles] = [stemOf(source), titlesOf(source)];
  return { key: `file ${hash('sha256', JSON.stringify(titles)).slice(0, 32)}`, name, titles };
}

export async function recallTable(db: Database, key: string): Promise<SourceMapping> {
  return (await readIfSetUp(db, (tx) => findMapping(tx, key))) ?? NO_MAPPING;
}

export async function recallFile(db: Database, source: Source): Promise<SourceMapping> {
  const known = (await readIfSetUp(db, (tx) => listSources(tx, 'file'))) ?? [];
  if (known.length === 0) return NO_MAPPING;
  // JSON shows its titles only as it is read.
  if (source.header.length === 0) for await (const batch of source.batches()) void batch;
  const { key, name, titles } = fileIdentity(source);
  const isAlike = ({ name: other, titles: before = [] }: SourceMapping): boolean =>
    other === name &&
    2 * before.filter((title) => titles.includes(title)).length >= new Set([...titles, ...before]).size;
  const found = (known.find((each) => each.key === key) ?? known.findLast(({ mapping }) => isAlike(mapping)))?.mapping;
  // Unrelated lists share titles such as `email,status`. What the operator has said carries over, but no guess does.
  return !found ? NO_MAPPING : found.name === name ? found : { ...found, judged: {}, bareId: undefined };
}

/** Of whole columns only. */
export function bySquashedTitle(map: ColumnMap = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(withoutValues(map)).map(([title, wanted]) => [squash(title), wanted]));
}

/** A field has one column, so naming another for it ends the first one's claim. */
export function withMap(memory: SourceMapping, map: ColumnMap = {}): SourceMapping {
  const given = bySquashedTitle(map);
  const fields = Object.values(given).filter((wanted) => Object.hasOwn(USERS.fields, wanted));
  const kept = Object.entries(memory.stated).filter(([, wanted]) => !fields.includes(wanted));
  const withoutForgotten = <T>(entries: [string, T][]): Record<string, T> =>
    Object.fromEntries(entries.filter(([title]) => given[title] !== 'auto'));
  const meanings = { ...memory.meanings };
  for (const [title, named] of Object.entries(meaningsIn(map))) meanings[title] = { ...meanings[title], ...named };
  return {
    ...memory,
    meanings: withoutForgotten(Object.entries(meanings)),
    stated: withoutForgotten([...kept, ...Object.entries(given)]),
    values: withoutForgotten(Object.entries(memory.values)),
    judged: withoutForgotten(Object.entries(memory.judged)),
    ...(given.id === 'auto' && { bareId: undefined }),
  };
}

/** What `--map` says of a secret is not remembered: it is stored only as long as each run asks for that. */
export function learn(memory: SourceMapping, signals: readonly Signal[], map: ColumnMap = {}): SourceMapping {
  const [judged, values] = [{ ...memory.judged }, { ...memory.values }];
  for (const { title, judgement, seen, dismissed } of signals) {
    const key = squash(title);
    if (judgement) judged[key] = { ...judgement, title };
    if (seen && dismissed) values[key] = [...new Set([...(Object.hasOwn(values, key) ? values[key]! : []), ...seen])];
  }
  const secrets = Object.keys(map).filter(isSecret).map(squash);
  return {
    ...memory,
    judged,
    values,
    stated: Object.fromEntries(Object.entries(memory.stated).filter(([title]) => !secrets.includes(title))),
  };
}

/** Whether rows that were read before would now be read differently. */
export function changesMeaning(memory: SourceMapping, map: ColumnMap = {}): boolean {
  return changedTitles(memory, learn(withMap(memory, map), [], map)).length > 0;
}

/** The columns of which `--map` has said something new. */
export function changedTitles(before: SourceMapping, after: SourceMapping): string[] {
  const saidOf = ({ stated, meanings }: SourceMapping, title: string): unknown => [stated[title], meanings?.[title]];
  const titles = [before, after].flatMap(({ stated, meanings }) => Object.keys({ ...stated, ...meanings }));
  return [...new Set(titles)].filter((title) => !isDeepStrictEqual(saidOf(before, title), saidOf(after, title)));
}
