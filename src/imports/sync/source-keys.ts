// What makes two syncs the same source, although the query has been edited in between.
import { hash } from 'node:crypto';
import { resolve } from 'node:path';
import { describeUrl } from '../../urls.js';

export interface SourceKeys {
  /** As the consent log and the list of imports name it. */
  readonly name: string;
  /** The query's first table, in small letters. */
  readonly table: string | undefined;
  /** The database and the query's first table. A yes from there lifts a no from there. */
  readonly source: string;
  /** Those and all of the query but its columns, which is what decides its rows. */
  readonly query: string;
}

/** What follows the outermost FROM. */
function afterFrom(query: string): string {
  const text = query
    .replace(/('(?:[^']|'')*')|--.*|\/\*[^]*?\*\//g, (_, literal?: string) => literal ?? ' ')
    .replace(/\s+/g, ' ')
    .replace(/[; ]+$/, '');
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(/'(?:[^']|'')*'|"[^"]*"|`[^`]*`|[()]|(?:distinct )?\bfrom\b/gi)) {
    if (token === '(' || token === ')') depth += token === '(' ? 1 : -1;
    // The rows of a WITH query are decided before its FROM.
    else if (depth === 0 && token.toLowerCase() === 'from')
      return text.slice(index + 4).trim() + (/^ ?with\b/i.test(text) ? ` ${text.slice(0, index)}` : '');
  }
  return text;
}

function digest(...parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, 32);
}

/** The same for each usual way to write one URL. */
function serverAndDatabase(url: string): string {
  return describeUrl(url)
    .replace(/^\w+:\/\//, '')
    .replace(/^(?:127\.0\.0\.1|\[::1\])(?=[:/]|$)/, 'localhost')
    .replace(/:(?:5432|3306)(?=\/|$)/, '');
}

export function sourceKeys(from: string, query: string, events: boolean): SourceKeys {
  const isUrl = /^(?!sqlite:)\w+:\/\//i.test(from);
  const database = isUrl ? serverAndDatabase(from) : resolve(from.replace(/^sqlite:(?:\/\/)?/i, ''));
  const rest = afterFrom(query);
  const table = /^(?:[\w$.]|"[^"]*"|`[^`]*`)+/
    .exec(rest)?.[0]
    .replace(/["`]/g, '')
    .replace(/^(?:public|main)\./i, '');
  return {
    name: table ? `${table} in ${describeUrl(from)}` : describeUrl(from),
    table: table?.toLowerCase(),
    source: `${events ? 'events' : 'table'} ${digest(database, table?.toLowerCase() ?? rest)}`,
    query: digest(database, rest, events),
  };
}
